"""The default algorithm: post one price, keep every reply, and mix them (Dantzig-Wolfe decomposition)."""

from wattbid_protocol.questions import Question

from ..roll import PATIENCE
from ..rounds import Coordinator, Step
from .master import Master
from .schedules import Members
from .tariff import Tariff

MAX_ROUNDS = 100
_GAP = 1e-4  # the share of the possible saving that may be left
_ROUNDING = 1e-9  # as a share of the turnover


def mix_replies(tariff: Tariff) -> Coordinator:
    members = Members(tariff, (yield Step(Question(tariff.low_price.tolist()), None)))
    standing = members.first
    price = tariff.marginal_price(standing.load_kwh, tariff.low_price)
    if tariff.surcharge @ (standing.load_kwh > tariff.threshold_kwh) == 0:
        return members.plan(standing, price)
    master = Master(tariff, standing)
    noise = _ROUNDING * standing.turnover(tariff)
    settled = 0
    for _ in range(MAX_ROUNDS - 1):
        replies = yield Step(Question(price.tolist()), members.plan(standing, price))
        offered, heard = members.read(replies, standing)
        better = offered.costs_at(price) < standing.costs_at(price) - noise
        # No plan that leaves the silent as they are can cost less than this (Lagrangian duality).
        floor = offered.where(better, standing).costs_at(price).sum()
        floor -= (price - tariff.low_price) @ tariff.threshold_kwh
        master.add(offered, better)
        if (solved := master.solve(heard)) is None:
            return members.plan(standing, price, "The replies could not be mixed any further.")
        mixed = solved[0].where(heard, standing)
        if mixed.cost(tariff) < standing.cost(tariff):
            standing = mixed
        allowed = _GAP * (members.first.cost(tariff) - floor) + noise.sum()
        settled = settled + 1 if standing.cost(tariff) - floor <= allowed else 0
        if settled >= (1 if heard.all() else PATIENCE):
            return members.plan(standing, price)
        if heard.any():
            price = solved[1]
    return members.plan(standing, price, f"The plan may not be the cheapest after {MAX_ROUNDS} rounds.")
