"""The manual's links, and the pages that the code sends its readers to."""

import re
from pathlib import Path

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLDERS = ("benchmarks", "examples", "firmware", "hardware", "server", "shared", "tests")
SUFFIXES = {".py", ".toml", ".js", ".html", ".txt"}
RELEASED_SAMPLES = ROOT / "tests" / "formats" / "v1"


def prose(page: Path) -> str:
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page: Path) -> set[str]:
    """As GitHub makes them."""
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def broken(links: list[tuple[Path, Path, str]]) -> list[str]:
    """Each link is where it stands, the file that it leads to, and an anchor or nothing."""
    return [
        f"{source.relative_to(ROOT)}: {target.name} {anchor}"
        for source, target, anchor in links
        if not target.is_file() or (anchor and anchor not in anchors(target))
    ]


def test_every_link_leads_to_a_file_and_a_heading():
    links = [
        (page, page.parent / name if name else page, anchor)
        for page in PAGES
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    ]
    assert links and broken(links) == []


def test_every_page_that_the_code_names_exists():
    files = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*") if path.suffix in SUFFIXES]
    links = [
        (path, ROOT / name, anchor)
        for path in (ROOT / "Makefile", *files)
        if RELEASED_SAMPLES not in path.parents
        for name, anchor in re.findall(r"(?<![\w/])(docs/[\w-]+\.md)#?([\w-]*)", path.read_text("utf-8"))
    ]
    assert links and broken(links) == []
