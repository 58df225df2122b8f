import re
from xml.etree import ElementTree

from support import ROOT
from wattbid_boards import manual
from wattbid_boards.diagrams import fingerprint

DOCS = ROOT / "docs"
REMEDY = "out of date: run `make boards`"


def words(path):
    return sorted(text.strip() for text in ElementTree.parse(path).getroot().itertext() if text.strip())


def test_the_page_and_its_diagrams_are_those_that_the_profiles_give(tmp_path):
    page = (DOCS / "boards.md").read_text("utf-8")
    (tmp_path / "boards.md").write_text(page[: page.index(manual.MARKER)] + manual.MARKER, "utf-8")
    manual.write(tmp_path)
    assert (tmp_path / "boards.md").read_text("utf-8") == page, REMEDY
    files = {path.name for path in (DOCS / "boards").iterdir()}
    assert files == set(re.findall(r"\(boards/(.*)\)", page)), REMEDY
    for name, diagram in manual.all_diagrams().items():
        assert fingerprint(diagram) in (DOCS / "boards" / name).read_text("utf-8"), REMEDY
        assert words(DOCS / "boards" / name) == words(tmp_path / "boards" / name), REMEDY


def path_along_row(diagram, row):
    boxes = sorted(diagram.boxes, key=lambda box: box.column)
    return [side[row] for box in boxes for side in (box.left, box.right) if row in side]


def test_the_diagrams_wire_each_pin_to_its_terminal():
    diagrams = manual.all_diagrams()
    for name, expected in (
        ("sonoff-powr316-serial.svg", ["TX", "RX"]),
        ("athom-plug-v3-serial.svg", ["GND", "GPIO9"]),
        ("sonoff-thr320.svg", ["L", "L in", "L out", "L"]),
        ("sonoff-thr320.svg", ["data, GPIO25", "DQ"]),
        ("devkit-thermostat.svg", ["GPIO32", "IN1", "NO1", "W"]),
        ("devkit-thermostat.svg", ["GPIO33", "IN2", "NO2", "Y"]),
        ("devkit-thermostat.svg", ["GPIO25", "IN3", "NO3", "G"]),
        ("devkit-thermostat.svg", ["GPIO26", "IN4", "NO4", "O/B"]),
    ):
        assert expected in [path_along_row(diagrams[name], row)[-len(expected) :] for row in range(-5, 20)]
