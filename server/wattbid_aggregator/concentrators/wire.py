"""A share on its way to the aggregator: NumPy's .npz, cut into messages that any broker takes."""

import io
import struct
from collections.abc import Iterator, Mapping
from typing import Any
from zipfile import BadZipFile

import numpy as np

from wattbid_protocol.reports import MAX_CYCLE_PERIODS
from wattbid_protocol.wire import MALFORMED, MAX_PRICE_MICRO, MAX_TIE, MessageError

from ..market.auction import Orders
from ..market.book import UNKNOWN_DEVICE
from ..market.curve import Curve, Steps, cycle_rows
from ..market.share import Share

FORMAT = 1
_HEAD = struct.Struct("!BIqHH")  # format, layout, period, the part's number, and how many there are
_PART_BYTES = 250_000
_MOST_PARTS = 1000
_CURVES = ("thermostats", "others")
_NAMES = ("bidders", "starters")


def encode(period: int, share: Share, layout: int = 0) -> Iterator[bytes]:
    arrays: dict[str, Any] = {
        name: np.frombuffer(" ".join(getattr(share, name)).encode(), np.uint8) for name in _NAMES
    }
    for name in _CURVES:
        arrays |= {f"{name}.{key}": array for key, array in _arrays(getattr(share, name)).items()}
    np.savez(file := io.BytesIO(), **arrays)
    body = file.getvalue()
    starts = range(0, len(body), _PART_BYTES)
    for number, start in enumerate(starts):
        yield _HEAD.pack(FORMAT, layout, period, number, len(starts)) + body[start : start + _PART_BYTES]


class Assembly:
    """Collects one concentrator's messages."""

    def __init__(self, layout: int = 0) -> None:
        self._layout = layout
        self._period = -1
        self._parts: list[bytes] = []

    def add(self, payload: bytes) -> tuple[int, Share] | None:
        """The period and its share, once they are whole. Raises MessageError."""
        if len(payload) < _HEAD.size or payload[0] != FORMAT:
            raise MessageError(MALFORMED, f"not a curve of format {FORMAT}")
        _, layout, period, number, count = _HEAD.unpack_from(payload)
        if layout != self._layout:
            raise MessageError(UNKNOWN_DEVICE, "it was started with other concentrators")
        if number == 0:
            self._period, self._parts = period, []
        if (period, number) != (self._period, len(self._parts)) or count > _MOST_PARTS:
            raise MessageError(MALFORMED, "a part of the curve is missing")
        self._parts.append(payload[_HEAD.size :])
        if len(self._parts) < count:
            return None
        body, self._parts = b"".join(self._parts), []
        try:
            with np.load(io.BytesIO(body), allow_pickle=False) as arrays:
                thermostats, others = (_curve(arrays, name) for name in _CURVES)
                bidders, starters = (arrays[name].tobytes().decode().split() for name in _NAMES)
        except (BadZipFile, EOFError, KeyError, OSError, TypeError, ValueError):
            raise MessageError(MALFORMED, "the curve is damaged") from None
        return period, Share(thermostats, others, bidders, starters)


def _arrays(curve: Curve) -> dict[str, Any]:
    ramps, steps = curve.ramps, curve.steps
    return {
        "fixed_w": np.append(curve.must_run_w, curve.running_w),
        "ramps": np.stack([ramps.kw, ramps.low, ramps.high]),
        "steps": np.stack([steps.price, steps.tie, steps.kw, np.diff(steps.cycle_w.indptr)]),
        "cycles_w": steps.cycle_w.data.astype(np.int32),
    }


def _curve(arrays: Mapping[str, Any], name: str) -> Curve:
    fixed_w, (ramp_kw, low, high), (price, tie, kw, lengths), cycles_w = (
        arrays[f"{name}.{key}"].astype(np.float64) for key in ("fixed_w", "ramps", "steps", "cycles_w")
    )
    limits = [
        *((values, 0, 1e15) for values in (fixed_w, ramp_kw, kw, cycles_w)),
        *((values, -MAX_PRICE_MICRO, MAX_PRICE_MICRO) for values in (low, high, price)),
        (high - low, 1, np.inf),
        (tie, 0, MAX_TIE),
        (lengths, 0, MAX_CYCLE_PERIODS),
    ]
    sound = all(v.ndim == 1 and np.all((least <= v) & (v <= most)) for v, least, most in limits)
    if not sound or len(fixed_w) != 1 + MAX_CYCLE_PERIODS or lengths.sum() != len(cycles_w):
        raise ValueError(name)
    steps = Steps(price, tie.astype(np.int64), kw, cycle_rows(cycles_w, lengths.astype(np.int64)))
    return Curve(int(fixed_w[0]), fixed_w[1:], Orders(ramp_kw, low, high), steps)
