"""What a day's supply cost, and the two rules that share it out."""

import numpy as np

from wattbid_protocol.wire import MICRO

from ..feeds.series import Floats
from .loads import Loads
from .records import (
    COINCIDENCE,
    COST,
    ENERGY,
    EXPORT,
    LEVY,
    RENT,
    SHARE,
    SITE,
    SUPPLY,
    SURCHARGE,
    SURPLUS,
    Amounts,
    Key,
)
from .terms import BUDGET_BALANCED, Terms

_NOTHING_KWH = 1e-9


def charge(terms: Terms, loads: Loads) -> Amounts:
    """The ledger's items of money."""
    import_kwh = loads.feeder_kwh.clip(0)
    supply_cost = import_kwh * (terms.base_price + terms.slope / 2 * import_kwh / terms.step_h)
    allowed_kwh = terms.by_slot(np.full(len(import_kwh), (terms.threshold_kw or 0) * terms.step_h))
    surcharge = terms.surcharge * (terms.by_slot(import_kwh) - allowed_kwh).clip(0)

    # A row for each member, then the site's. Export counts as far as it lowered the site's import.
    kwh = np.vstack([loads.member_kwh, loads.own_kwh])
    drawn_kwh, exported_kwh = kwh.clip(0), (-kwh).clip(0)
    useful_kwh = _shares(exported_kwh) * (exported_kwh.sum(0) + loads.feeder_kwh.clip(max=0)).clip(0)
    if terms.rule == BUDGET_BALANCED:
        slot_cost = terms.by_slot(supply_cost) + surcharge
        slot_kwh = terms.by_slot(drawn_kwh - useful_kwh)
        lines = _budget_balanced(slot_kwh, slot_cost, terms.gamma or 0)
        if terms.levy and len(loads.members) > 1:
            lines[LEVY] = np.append(_levied(slot_kwh[:-1], terms.levy), 0)
    else:
        lines = _cleared_price(terms, drawn_kwh, useful_kwh, import_kwh, float(supply_cost.sum()))
        for feeder, premium in (terms.feeder_premium or {}).items():
            # A sub-feeder's rent goes back to its own members.
            own_kwh = drawn_kwh * [
                [(terms.behind or {}).get(name) == feeder] for name in [*loads.members, SITE]
            ]
            paid = own_kwh @ premium
            lines[ENERGY] += paid
            lines[RENT] -= paid.sum() * _shares(own_kwh.sum(1))
        lines[SURCHARGE] = _shares(terms.by_slot(drawn_kwh)) @ surcharge

    amounts = {
        Key(account, "", item): round(amount * MICRO)
        for item, line in lines.items()
        for account, amount in zip([*loads.members, SITE], line.tolist(), strict=True)
    }
    cost = round((supply_cost.sum() + surcharge.sum()) * MICRO)
    largest = max(amounts, key=lambda key: abs(amounts[key]))
    amounts[largest] += cost - sum(amounts.values())  # the millionths that rounding left over
    return amounts | {Key(SUPPLY, "", COST): cost}


def _cleared_price(
    terms: Terms, drawn_kwh: Floats, exported_kwh: Floats, import_kwh: Floats, cost: float
) -> dict[str, Floats]:
    """What is left over goes back by share of the whole day's energy, which shifting load does not change."""
    base_price = np.array(terms.base_price)
    supply_price = np.where(
        import_kwh > _NOTHING_KWH,
        base_price + terms.slope * import_kwh / terms.step_h,
        base_price.clip(max=0),
    )
    cleared_price = np.array(terms.cleared_price, dtype=np.float64)
    price = np.where(np.isnan(cleared_price), supply_price, cleared_price)
    energy, export = drawn_kwh @ price, -exported_kwh @ price
    rent = import_kwh @ np.array(terms.premium)
    surplus = energy.sum() + export.sum() - rent - cost
    shares = _shares(drawn_kwh.sum(1))
    return {ENERGY: energy, EXPORT: export, RENT: -rent * shares, SURPLUS: -surplus * shares}


def _budget_balanced(kwh: Floats, slot_cost: Floats, gamma: float) -> dict[str, Floats]:
    """Tsaousoglou et al., eq. 12, with x as `kwh` and C as `slot_cost`. The site has no second term."""
    member_kwh = kwh[:-1]
    overlap = np.sum(member_kwh * (member_kwh.sum(0) - member_kwh), axis=1)
    coincidence = gamma * (overlap - overlap.sum() / max(len(overlap), 1))
    return {SHARE: _shares(kwh) @ slot_cost, COINCIDENCE: np.append(coincidence, 0)}


def _levied(member_kwh: Floats, levy: list[float]) -> Floats:
    """What each member pays, less an equal part of what each other one pays."""
    slots = min(len(levy), member_kwh.shape[1])  # a change of zone can cut a day short
    paid = member_kwh[:, :slots] @ levy[:slots]
    return np.asarray(paid - (paid.sum() - paid) / (len(paid) - 1))


def _shares(kwh: Floats) -> Floats:
    """Each row's part of the sum of the rows."""
    total_kwh = kwh.sum(0)
    return np.asarray(np.divide(kwh, total_kwh, out=np.zeros_like(kwh), where=total_kwh > _NOTHING_KWH))
