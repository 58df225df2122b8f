"""Draws a wiring diagram as SVG. It needs schemdraw, which comes with the test extra."""

import hashlib
from typing import Any

from .wiring import Box, Diagram

_WIDTH, _GAP, _ROW = 4.6, 2.6, 0.9
_WIRE_COLOURS = {"L": "#a0522d", "L out": "#a0522d", "N": "#1f5fbf", "Earth": "#2e8b2e"}
_WARNING = "#c01010"


def fingerprint(diagram: Diagram) -> str:
    """A comment that tells whether a file shows this diagram, whichever version of schemdraw drew it."""
    return f"<!-- made by `make boards` from {hashlib.sha256(repr(diagram).encode()).hexdigest()[:16]} -->"


def draw(diagram: Diagram) -> str:
    import schemdraw
    from schemdraw import elements

    sheet = schemdraw.Drawing(canvas="svg", show=False, fontsize=12, font="sans-serif", lw=1.5)
    top = -_ROW * min(box.rows[0] for box in diagram.boxes) + 2.2
    bottom = -_ROW * max(box.rows[-1] for box in diagram.boxes) - 2.2
    right = max(_left(max(box.column for box in diagram.boxes)) + _WIDTH, 0.165 * len(diagram.note))
    # Its own white paper, so that it can be read on a dark page.
    sheet.add(
        elements.Rect((-0.6, bottom), (right + 0.6, top), fill="white", lw=0).at((0, 0)).theta(0).zorder(0)
    )
    _write(sheet, diagram.title, 0, top - 0.6, size=16)
    _write(sheet, diagram.warning, 0, bottom + 1.1, color=_WARNING)
    _write(sheet, diagram.note, 0, bottom + 0.5, size=11)
    for box in diagram.boxes:
        _draw_box(sheet, box)
        for row in box.right:
            _draw_wire(sheet, diagram, box, row)
    return f"{sheet.get_imagedata('svg').decode()}\n{fingerprint(diagram)}\n"


def _left(column: int) -> float:
    return column * (_WIDTH + _GAP)


def _write(
    sheet: Any, text: str, x: float, y: float, side: str = "left", size: int = 12, color: str = "black"
) -> None:
    from schemdraw import elements

    label = elements.Label().at((x, y - 0.12)).theta(0)  # the baseline, on which all viewers agree
    sheet.add(label.label(text, halign=side, valign="base", fontsize=size, color=color, ofst=(0, 0)))


def _draw_box(sheet: Any, box: Box) -> None:
    from schemdraw import elements

    left, top, bottom = _left(box.column), -_ROW * box.rows[0] + 0.35, -_ROW * box.rows[-1] - 0.35
    sheet.add(
        elements.Rect((left, bottom), (left + _WIDTH, top), fill="#eef1f5").at((0, 0)).theta(0).zorder(1)
    )
    _write(sheet, box.title, left, top + 0.33)
    for row, name in box.left.items():
        _write(sheet, name, left + 0.2, -_ROW * row)
    for row, name in box.right.items():
        _write(sheet, name, left + _WIDTH - 0.2, -_ROW * row, "right")


def _draw_wire(sheet: Any, diagram: Diagram, box: Box, row: int) -> None:
    from schemdraw import elements

    end_column = min(
        other.column for other in diagram.boxes if other.column > box.column and row in other.left
    )
    start, end, y = _left(box.column) + _WIDTH, _left(end_column), -_ROW * row
    part = next((part for part in diagram.parts if (part.column, part.row) == (box.column, row)), None)
    wire = elements.Line()
    if part and part.kind == "pull-up":
        resistor = elements.ResistorIEC().scale(0.5).endpoints((start + 0.7, y), (start + 0.7, y - _ROW))
        sheet.add(resistor)
        for dot_y in (y, y - _ROW):
            sheet.add(elements.Dot(radius=0.07).at((start + 0.7, dot_y)))
        _write(sheet, part.label, start + 1, y - _ROW / 2)
    elif part:
        wire = (elements.FuseIEEE() if part.kind == "fuse" else elements.ResistorIEC()).label(part.label)
    sheet.add(wire.endpoints((start, y), (end, y)).color(_WIRE_COLOURS.get(box.right[row], "black")))
