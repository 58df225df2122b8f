"""The operator's CSV downloads. Times in them are the site's, with their UTC offset."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from wattbid_protocol.wire import MAX_TIME

from ..billing.export import bills_csv, days_csv
from ..dashboard.months import Months
from ..spreadsheets import as_text, csv_chunks
from ..store.history import History
from .devices import describe
from .parts import Parts
from .queries import End, FirstDay, Start
from .schemas import Period

_WEEK_S = 7 * 86400


class Csv(StreamingResponse):
    media_type = "text/csv"


def export_routes(parts: Parts, months: Months) -> APIRouter:
    router = APIRouter(prefix="/export", default_response_class=Csv)
    journal, history = parts.service.journal, History(parts.site.database)

    @lru_cache(maxsize=16)
    def local(time: int | None) -> str:
        return (
            "" if time is None else datetime.fromtimestamp(time, parts.service.market.rules.zone).isoformat()
        )

    @router.get("/periods.csv")
    def periods(start: Start = 0, end: End = MAX_TIME) -> Csv:
        """Cleared periods, with the fields of /periods."""

        def rows() -> Iterator[list[object]]:
            first, last = history.span() or (0, -1)
            for at in range(max(start, first), min(end, last + 1), _WEEK_S):
                for row in journal.results(_WEEK_S, at, min(at + _WEEK_S, end)):
                    yield [local(row.period), *list(vars(Period.of(row)).values())[1:]]

        return _download("periods", csv_chunks(list(Period.model_fields), rows()))

    @router.get("/readings.csv")
    def readings(start: Start = 0, end: End = MAX_TIME) -> Csv:
        """Every device's meter readings."""
        rows = (
            (local(row.period), row.period_s, as_text(row.device_id), row.mean_w, row.total_wh)
            for row in history.all_readings(start, end)
        )
        return _download("readings", csv_chunks(["start", "seconds", "device", "mean_w", "total_wh"], rows))

    @router.get("/devices.csv")
    def devices() -> Csv:
        """Enrolled devices, and their health."""
        texts = ("id", "name", "kind", "member", "health", "problem", "version")
        rows = [
            [*(as_text(getattr(d, name)) for name in texts), d.rated_w, local(d.enrolled), local(d.heard)]
            for d in describe(parts)
        ]
        return _download("devices", csv_chunks([*texts, "rated_w", "enrolled", "heard"], rows))

    @router.get("/{month}/bills.csv")
    def bills(first_day: FirstDay) -> Csv:
        """A row for each member."""
        return _download(f"bills-{first_day:%Y-%m}", bills_csv(months.read(first_day)))

    @router.get("/{month}/days.csv")
    def days(first_day: FirstDay) -> Csv:
        """A row for each member and day."""
        return _download(f"days-{first_day:%Y-%m}", days_csv(months.read(first_day)))

    return router


def _download(name: str, chunks: Iterator[str]) -> Csv:
    def marked() -> Iterator[str]:
        yield "\ufeff"  # without it, Excel does not read UTF-8
        yield from chunks

    return Csv(marked(), headers={"Content-Disposition": f'attachment; filename="{name}.csv"'})
