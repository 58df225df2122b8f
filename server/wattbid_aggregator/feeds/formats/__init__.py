"""The formats of time series. To add one, write a module with `recognise`, and give it a row in FORMATS.

`recognise(source)` returns the file's Layout, or None if the content is not of its format. Most begin with
`plain.describe(source.table)`, and replace what they know better.
"""

from collections.abc import Callable

from ..layout import Layout
from ..source import Source
from . import (
    aemo,
    awattar,
    energi_data_service,
    energy_charts,
    entsoe_csv,
    entsoe_xml,
    nord_pool,
    octopus,
    open_meteo,
    pjm,
    plain,
    smard,
    typical_year,
)

# Asking for `source.table` refuses a file that has none, so formats with another shape come first.
FORMATS: tuple[Callable[[Source], Layout | None], ...] = (
    entsoe_xml.recognise,
    typical_year.recognise,
    open_meteo.recognise,
    energy_charts.recognise,
    nord_pool.recognise,
    entsoe_csv.recognise,
    smard.recognise,
    awattar.recognise,
    octopus.recognise,
    energi_data_service.recognise,
    aemo.recognise,
    pjm.recognise,
)


def recognise(source: Source) -> Layout:
    try:
        return next(filter(None, (known(source) for known in FORMATS)), None) or plain.describe(source.table)
    except RecursionError:
        raise source.error("it is nested too deeply") from None
