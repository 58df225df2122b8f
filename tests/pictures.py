"""Takes the manual's screenshots from the demo. Usage: python tests/pictures.py FOLDER"""

import sys
from io import BytesIO
from pathlib import Path

from PIL import Image

from chromium import DESKTOP, PHONE, chromium
from watched_demo import watched_demo

GAP = 24


def shot(browser, address, path, ready, viewport, scheme="light", scroll_to=None):
    page = browser.new_page(viewport=viewport, color_scheme=scheme, locale="en-GB")
    page.goto(address)
    page.get_by_role("navigation").wait_for()
    page.goto(f"{address.partition('#')[0]}#/{path}")
    page.locator(ready).first.wait_for(state="attached")
    page.wait_for_timeout(1500)  # for the other requests, and for transitions
    if scroll_to:
        page.locator(scroll_to).last.evaluate("part => part.scrollIntoView({block: 'center'})")
    return Image.open(BytesIO(page.screenshot())).convert("RGB")


def side_by_side(pictures):
    width, height = pictures[0].size
    row = Image.new("RGB", (len(pictures) * (width + GAP) + GAP, height + 2 * GAP), "#8896a0")
    for n, picture in enumerate(pictures):
        row.paste(picture, (GAP + n * (width + GAP), GAP))
    return row


def main(folder):
    folder.mkdir(exist_ok=True)
    with watched_demo() as (operator, member), chromium() as browser:
        phones = [
            shot(browser, member, "home", ".device", PHONE),
            shot(browser, member, "home", ".device", PHONE, "dark", scroll_to=".device"),
            shot(browser, member, "my-bill", "canvas", PHONE),
        ]
        pictures = {
            "overview": shot(browser, operator, "overview", "canvas", DESKTOP | {"height": 1080}),
            "auction": shot(
                browser, operator, "auctions", "polyline.demand", DESKTOP | {"height": 700}, "dark"
            ),
            "member": side_by_side(phones),
        }
    for name, picture in pictures.items():
        picture.save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
