"""What the replies so far say about each member's demand in each slot.

A reply of x kWh to a question whose marginal price there is m puts the point (x, m) on the member's demand
curve, whatever the question was. Arrays are indexed by member, slot and point; along the points, energy
rises and price falls.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...feeds.series import Floats

_KEPT = 7  # points on each curve
_REACH = 8  # how many of its last steps a curve is trusted to run straight on
_SLACK = 1e-4  # relative; far more than the rounding of 32-bit floats
_TINY = 1e-300


@dataclass(frozen=True)
class Curves:
    kwh: Floats
    price: Floats


class Demand:
    """`slope` only sets the order of points, by weighing a kWh against a unit of price."""

    def __init__(self, kwh: Floats, price: Floats, slope: float) -> None:
        self._slope = slope
        self._last = self._before = np.stack([kwh, price])[..., None]
        self._points = self._last
        self._first_span = slope * kwh.sum(axis=0)[:, None]

    def consistent(self, kwh: Floats, price: Floats) -> NDArray[np.bool_]:
        """Who has never wanted clearly more at a clearly higher price."""
        step = np.stack([kwh, price])[..., None] - self._points
        clear = abs(step) > _SLACK * abs(self._points).max(axis=(2, 3), keepdims=True)
        return np.asarray(~(clear.all(axis=0) & (step[0] * step[1] > 0)).any(axis=(1, 2)))

    def add(self, kwh: Floats, price: Floats, heard: NDArray[np.bool_]) -> None:
        mask = heard[:, None, None]
        self._before = np.where(mask, self._last, self._before)
        self._last = np.where(mask, np.stack([kwh, price])[..., None], self._last)
        points = self._sorted(self._points, self._last)
        if points.shape[-1] > _KEPT:
            # Drop the point that is most crowded for its distance from the latest, but never an end.
            place = self._place(points)
            gaps = np.diff(place)
            distance = abs(place[..., 1:-1] - self._place(self._last))
            worth = np.minimum(gaps[..., 1:], gaps[..., :-1]) / (distance + 1e-12 * gaps.max() + _TINY)
            kept = np.arange(_KEPT) + (np.arange(_KEPT) > worth.argmin(axis=-1)[..., None])
            points = np.take_along_axis(points, kept[None], -1)
        self._points = points

    def curves(self) -> Curves:
        """The points joined by straight lines, with two guesses that the next replies will correct."""
        price = self._points[1]
        span = np.maximum(price[..., :1] - price[..., -1:], self._first_span)
        points = self._sorted(np.stack([np.zeros_like(span), price[..., :1] + 2 * span]), self._points)
        kwh, price = self._sorted(points, self._straight_on(points))
        return Curves(np.maximum.accumulate(kwh, axis=-1), np.minimum.accumulate(price, axis=-1))

    def _straight_on(self, points: Floats) -> Floats:
        """A point beyond the last two, in line with them. Chords alone would creep towards a kink."""
        step = self._last - self._before
        place, here = self._place(points), self._place(self._last)
        ahead = np.where(
            self._place(step) > 0,
            (place <= here).sum(-1, keepdims=True),
            (place < here).sum(-1, keepdims=True) - 1,
        )
        room = abs(np.take_along_axis(points, ahead.clip(0, place.shape[-1] - 1)[None], -1) - self._last)
        steps = np.divide(
            room / 2, abs(step), out=np.full_like(room, _REACH), where=room < 2 * _REACH * abs(step)
        )
        return np.asarray(self._last + steps.min(axis=0) * step)

    def _place(self, points: Floats) -> Floats:
        return np.asarray(self._slope * points[0] - points[1])

    def _sorted(self, *parts: Floats) -> Floats:
        points = np.concatenate(parts, axis=-1)
        return np.take_along_axis(points, self._place(points).argsort(axis=-1, kind="stable")[None], -1)
