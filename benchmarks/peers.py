"""10,000 step bids and one seller, from a list of prices and powers to the cleared volume.

`make benchmark` runs this in an environment of its own, as ASSUME is under the AGPL.
"""

import contextlib
import io
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime

import numpy as np
from assume.common.market_objects import MarketConfig, MarketProduct
from assume.markets.clearing_algorithms.simple import PayAsClearRole
from dateutil.relativedelta import relativedelta
from dateutil.rrule import HOURLY, rrule
from tesp_support.original.simple_auction import simple_auction

from wattbid_aggregator.market.auction import Orders
from wattbid_aggregator.market.book import Book
from wattbid_aggregator.market.curve import Curve
from wattbid_aggregator.market.dispatch import dispatch
from wattbid_aggregator.market.narrowing import clear_many
from wattbid_aggregator.market.rules import Outlook, Rules
from wattbid_protocol.reports import Bid
from wattbid_protocol.wire import MICRO

COUNT, RUNS = 10_000, 7
SUPPLY_PRICE, CAP_KW = 0.2, 8000

Rows = list[tuple[float, float]]  # price per kWh, and kW
Prepared = Callable[[], float]  # inserts the bids, clears them, and gives the volume


def tesp(rows: Rows) -> Prepared:
    given = {"init_price": SUPPLY_PRICE, "pricecap": 10, "max_capacity_reference_bid_quantity": CAP_KW}
    auction, bids = simple_auction(defaultdict(int, given), "peer"), [[*row, False] for row in rows]

    def run() -> float:
        auction.clear_bids()
        for bid in bids:
            auction.collect_bid(bid)
        with contextlib.redirect_stdout(io.StringIO()):
            auction.clear_market()
        return auction.clearing_quantity

    return run


def assume(rows: Rows) -> Prepared:
    start, period = datetime(2026, 1, 1), relativedelta(minutes=5)
    hours = rrule(HOURLY, start, until=start + 12 * period)
    product = {"start_time": start, "end_time": start + period, "only_hours": None}
    role = PayAsClearRole(
        MarketConfig(opening_hours=hours, market_products=[MarketProduct(period, 1, period)])
    )
    orders = [product | {"price": price, "volume": -kw} for price, kw in [*rows, (SUPPLY_PRICE, -CAP_KW)]]
    return lambda: role.clear(list(orders), [tuple(product.values())])[2][0]["supply_volume"]


def auction(rows: Rows) -> Prepared:
    bids, seller = [(kw, price, price) for price, kw in rows], [(CAP_KW, SUPPLY_PRICE, SUPPLY_PRICE)]
    return lambda: clear_many([Orders.of(bids)], Orders.of(seller)).kw


def market(rows: Rows) -> Prepared:
    """Its steps are whole, so the last one that does not fit is left out."""
    flat = np.ones(288)
    outlook = Outlook(0, SUPPLY_PRICE * flat, 0 * flat, 0 * flat, 0 * flat, CAP_KW, 0.05)
    bids = {
        f"d{n}": Bid(0, step=(round(price * MICRO), round(kw * 1000)), tie=n)
        for n, (price, kw) in enumerate(rows)
    }

    def run() -> float:
        book = Book(0, 1)
        for name, bid in bids.items():
            book.add(name, 3680, bid, 0)
        demand = Curve.of(book.bids.values())
        return demand.awarded_kw(dispatch(demand, outlook, Rules(), 0.5))

    return run


def main() -> None:
    rng = np.random.default_rng(1)
    prices, kw = rng.uniform(0.05, 0.6, COUNT).round(6), rng.integers(100, 3000, COUNT) / 1000
    rows = list(zip(prices.tolist(), kw.tolist(), strict=True))
    engines = {
        "TESP": tesp,
        "ASSUME": assume,
        "wattbid's auction": auction,
        "wattbid's market, with its checks of each bid and whole steps": market,
    }
    times, volumes = defaultdict(list), {}
    for _ in range(RUNS):
        for name, prepare in engines.items():
            run, began = prepare(rows), time.perf_counter()
            volumes[name] = run()
            times[name].append(time.perf_counter() - began)
    median = {name: statistics.median(own) for name, own in times.items()}
    print("| Engine | Volume, kW | ms | Times as fast as TESP | As ASSUME |\n|---|---|---|---|---|")
    for name, own in median.items():
        ratios = " | ".join(f"{median[peer] / own:.3g}" for peer in ("TESP", "ASSUME"))
        print(f"| {name} | {volumes[name]:.1f} | {1000 * own:.1f} | {ratios} |")


if __name__ == "__main__":
    main()
