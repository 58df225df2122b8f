"""Deletes old bids. Results, readings and bills stay."""

from sqlalchemy import Engine, delete, func, select

from ..feeds.series import DAY_S
from .schema import bids, results

_BATCH = 2000


def bids_kept_from(engine: Engine, days: int, period_s: int, now: int) -> int:
    """A bid goes once it is `days` old, and that many days' worth of periods have been cleared since.

    So a clock that jumps ahead deletes no more than one that does not.
    """
    newest = select(results.c.period).order_by(results.c.period.desc())
    with engine.connect() as connection:
        oldest_kept = connection.scalar(newest.offset(days * DAY_S // period_s - 1).limit(1))
    return min(oldest_kept or 0, now - days * DAY_S)


def delete_some_bids(engine: Engine, before: int) -> bool:
    """One short transaction. False if none were left."""
    with engine.begin() as connection:
        period = connection.scalar(select(func.min(bids.c.period)))
        if period is None or period >= before:
            return False
        own = [bids.c.period == period]
        ids = select(bids.c.device_id).where(*own).order_by(bids.c.device_id)
        if (first_left := connection.scalar(ids.offset(_BATCH).limit(1))) is not None:
            own.append(bids.c.device_id < first_left)
        connection.execute(delete(bids).where(*own))
    return True
