"""Files beyond the limits are refused before they cost time or memory."""

import io
import zipfile

import openpyxl
import pytest

from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.options import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS
from wattbid_aggregator.feeds.reading import read_series

ROW = "2024-05-13T12:00Z,1\n"
SHEET = "xl/worksheets/sheet1.xml"


def workbook(change):
    """An empty workbook, with `change` applied to its sheet's XML."""
    saved, changed = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(saved)
    with (
        zipfile.ZipFile(saved) as old,
        zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return changed.getvalue()


def test_a_file_that_is_too_large(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_series(tmp_path / "large", "power", None)


CASES = {
    "rows": (lambda: "time,kW\n" + ROW + "\n" * (MAX_ROWS + 1), "limit of 5,000,000 rows"),
    "columns": (lambda: "time" + ",kW" * MAX_COLUMNS + "\n" + ROW, "limit of 2,000 columns"),
    "a long cell": (lambda: "time,kW\n" + ROW + "x" * 200_000, "line 3: a cell is too long"),
    "deep JSON": (lambda: '{"data":' + "[" * 100_000, "nested too deeply"),
    "a long number": (lambda: '{"data":' + "9" * 10_000 + "}", "too many digits"),
    "entities": (lambda: '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>', "entities"),
    "a period of centuries": (
        lambda: (
            "<TimeSeries><Period><timeInterval><start>2000-01-01T00:00Z</start><end>2199-01-01T00:00Z</end>"
            "</timeInterval><resolution>PT1M</resolution></Period></TimeSeries>"
        ),
        "limit of 5,000,000 rows",
    ),
    "a sheet that swells": (lambda: workbook(lambda xml: xml + bytes(MAX_FILE_BYTES)), "unpacks to more"),
    "a sheet with entities": (
        lambda: workbook(lambda xml: b'<!DOCTYPE a [<!ENTITY b "b">]>' + xml),
        "damaged",
    ),
    "half a workbook": (lambda: workbook(bytes)[:2000], "damaged"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_file_is_refused(read, name):
    make, words = CASES[name]
    with pytest.raises(InputError, match=words):
        read(make(), "power")
