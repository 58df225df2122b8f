"""Picks one offer for each home."""

import numpy as np

from ...feeds.series import Floats, Ints
from .blend import Scale
from .offers import Offers
from .supply import Supply

_SHORTLIST = 400
_REST = 7  # moves for which an offer that was dropped may not return, on average


def merit(supply: Supply, offers: Offers, scale: Scale, choice: Ints) -> float:
    """The cost, with any excess at its price."""
    load_kwh = supply.base_kwh + offers.total_kwh(choice)
    slots = supply.cost(load_kwh) + scale.excess_price * supply.excess_kwh(load_kwh)
    return float(slots.sum()) + offers.total_discomfort(choice)


def rounded(offers: Offers, shares: Floats, rng: np.random.Generator) -> Ints:
    """Each home in turn takes the offer that best makes up for the rounding before it.

    Homes that are alike have the same blend, and so come to split among its offers.
    """
    choice: Ints = shares.argmax(axis=1)
    kwh = offers.kwh
    error_kwh = np.zeros(kwh.shape[2])
    for home in rng.permutation(np.flatnonzero(shares.max(axis=1) < 0.999)):
        used = np.flatnonzero(shares[home] > 1e-4)
        errors_kwh = error_kwh + kwh[home, used] - shares[home] @ kwh[home]
        best = (errors_kwh**2).sum(axis=1).argmin()
        choice[home], error_kwh = used[best], errors_kwh[best]
    return choice


def improved(
    supply: Supply,
    offers: Offers,
    scale: Scale,
    start: Ints,
    price: Floats,
    patience: int,
    rng: np.random.Generator,
) -> Ints:
    """Tabu search, one home at a time, until `patience` moves have found nothing better.

    The cap is soft on the way, so that one home can make room that another has already taken.
    """
    kwh, discomfort, regrets = offers.kwh, offers.discomfort, offers.regrets(price)
    choice, best = start.copy(), start.copy()
    load_kwh = supply.base_kwh + offers.total_kwh(choice)
    homes, places = _shortlist(supply, offers, scale, start, load_kwh, regrets, rng)
    if not len(homes):
        return best
    listed_kwh, listed_discomfort = kwh[homes, places], discomfort[homes, places]
    shift_kwh = listed_kwh - kwh[homes, choice[homes]]
    change = listed_discomfort - discomfort[homes, choice[homes]]
    shadow = (price - supply.marginal(load_kwh.clip(max=supply.limit_kwh))).clip(0)
    total_discomfort, least = offers.total_discomfort(choice), merit(supply, offers, scale, choice)
    resting_until = np.zeros(len(homes))
    penalty, move, last_gain = 0.1 * scale.price, 0, 0
    while (move := move + 1) <= last_gain + patience:
        loads_kwh = load_kwh + shift_kwh
        merits = guides = supply.cost(loads_kwh).sum(axis=1) + change + total_discomfort
        if supply.cap_kwh is not None:
            excess_kwh = supply.excess_kwh(loads_kwh)
            merits = merits + scale.excess_price * excess_kwh.sum(axis=1)
            guides = guides + excess_kwh @ (shadow + penalty)
        pick = merits.argmin()
        if gain := merits[pick] < least - 1e-9 * (abs(least) + scale.price * scale.kwh):
            least, last_gain = merits[pick], move
        else:
            barred = (resting_until > move) | (places == choice[homes])
            if barred.all():
                break
            pick = np.where(barred, np.inf, guides).argmin()
        home = homes[pick]
        own = homes == home
        resting_until[own & (places == choice[home])] = move + rng.integers(2, 2 * _REST)
        choice[home], load_kwh = places[pick], loads_kwh[pick]
        total_discomfort += change[pick]
        shift_kwh[own] = listed_kwh[own] - listed_kwh[pick]
        change[own] = listed_discomfort[own] - listed_discomfort[pick]
        penalty = min(penalty * (1.3 if supply.excess_kwh(load_kwh).any() else 0.7), scale.excess_price)
        if gain:
            best = choice.copy()
    return best


def _shortlist(
    supply: Supply,
    offers: Offers,
    scale: Scale,
    choice: Ints,
    load_kwh: Floats,
    regrets: Floats,
    rng: np.random.Generator,
) -> tuple[Ints, Ints]:
    """The offers that would help most at once, and those that lose least at the prices."""
    homes, places = np.nonzero(np.isfinite(regrets))
    moved = places != choice[homes]
    homes, places = homes[moved], places[moved]
    loads_kwh = load_kwh + offers.kwh[homes, places] - offers.kwh[homes, choice[homes]]
    at_once = (supply.cost(loads_kwh) + scale.excess_price * supply.excess_kwh(loads_kwh)).sum(axis=1)
    discomfort = offers.discomfort
    at_once += discomfort[homes, places] - discomfort[homes, choice[homes]]
    loss = regrets[homes, places] - regrets[homes, choice[homes]]
    loss += rng.random(len(loss)) * 1e-4 * scale.price * scale.kwh  # or one kind of home fills the list
    listed = np.union1d(at_once.argsort()[: _SHORTLIST // 2], loss.argsort()[: _SHORTLIST // 2])
    involved = np.unique(homes[listed])
    return np.concatenate([homes[listed], involved]), np.concatenate([places[listed], choice[involved]])
