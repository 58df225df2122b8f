"""SMARD's downloads, in German or English, in German time.

The ends of the intervals are not used: one is wrong each spring, and in a file of quarter hours
an hourly price stands only in the hour's first row.
"""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

from ..layout import Column, Layout
from ..source import Source
from .plain import describe

_TITLE = re.compile(r"(.+?) ?\[(.*MWh?)\] ?(original|berechnete|calculated)?.*", re.IGNORECASE)
_AREAS = {
    "DE-LU": "deutschland/luxemburg|germany/luxembourg",
    "AT": ".{1,2}sterreich|austria",
    "BE": "belgien|belgium",
    "CH": "schweiz|switzerland",
    "CZ": "tschechien|czech republic",
    "DK1": "d.{1,2}nemark 1|denmark 1",
    "DK2": "d.{1,2}nemark 2|denmark 2",
    "FR": "frankreich|france",
    "HU": "ungarn|hungary",
    "NL": "niederlande|netherlands",
    "NO2": "norwegen 2|norway 2",
    "PL": "polen|poland",
    "SE4": "schweden 4|sweden 4",
    "SI": "slowenien|slovenia",
}


def recognise(source: Source) -> Layout | None:
    table = source.table
    titles = {i: m for i, title in enumerate(table.header) if (m := _TITLE.fullmatch(title[:200]))}
    if not any(m[3] for m in titles.values()) and (not titles or table.find("datum von") is None):
        return None
    values = [_column(index, m[0], m[1], m[2]) for index, m in titles.items()]
    return replace(describe(table, "SMARD"), values=values, end=None, zone=ZoneInfo("Europe/Berlin"))


def _column(index: int, title: str, name: str, unit: str) -> Column:
    if "/" not in unit:
        return Column(index, name, "power", unit, aliases=(title,))
    codes = [code for code, names in _AREAS.items() if re.fullmatch(names, name.lower())]
    return Column(index, name, "price", "EUR/MWh", aliases=(title, *codes))
