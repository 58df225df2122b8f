"""A site on disk whose record the tests write by hand."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from sqlalchemy import insert, select

from wattbid_aggregator.billing.export import as_json
from wattbid_aggregator.billing.month import read_month
from wattbid_aggregator.billing.settlement import settle
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.site import Site
from wattbid_aggregator.store import schema
from wattbid_aggregator.store.devices import Devices

HOUR, DAY = 3600, 86400
MAY = 1_714_521_600  # 2024-05-01T00:00Z
LATER = MAY + 400 * DAY


def local(text, zone):
    return int(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp())


class Street:
    def __init__(self, folder, settings="prices.fixed = 0.25", period_s=HOUR):
        self.folder, self.period_s = folder, period_s
        self.configure(settings)

    def configure(self, settings):
        text = f"format = 1\nmarket.period_s = {self.period_s}\n{settings}\n"
        (self.folder / "site.toml").write_text(text, encoding="utf-8")
        self.site = Site.open(self.folder)

    def enrol(self, device_id, kind="plug", member="", at=MAY, name=""):
        Devices(self.site.database).add(device_id, name or device_id, kind, 20_000, "secret", at, member)

    def read(self, device_id, start, watts, totals=None, received=None):
        """One reading for each period from `start`. None is a reading that never came."""
        rows = [
            {
                "device_id": device_id,
                "period": start + n * self.period_s,
                "period_s": self.period_s,
                "mean_w": mean_w,
                "total_wh": totals[n] if totals else None,
                "received": received or start + (n + 1) * self.period_s,
            }
            for n, mean_w in enumerate(watts)
            if mean_w is not None
        ]
        self.insert(schema.readings, rows)

    def clear(self, start, prices, supply_prices=None, cleared_kw=1):
        blank = {column.name: 0 for column in schema.results.c}
        rows = [
            blank
            | {"period": start + n * self.period_s, "period_s": self.period_s, "cleared_kw": cleared_kw}
            | {"price_micro": round(price * 1e6), "supply_price_micro": round(supply * 1e6)}
            for n, (price, supply) in enumerate(zip(prices, supply_prices or prices, strict=True))
            if price is not None
        ]
        self.insert(schema.results, rows)

    def plan(self, run, start, gamma, cost=1.0, slot_s=HOUR, details=None):
        row = {"run": run, "start": start, "slot_s": slot_s, "mechanism": "budget"}
        self.insert(schema.plans, [row | {"cost": cost, "gamma": gamma, "details": details}])

    def insert(self, table, rows):
        with self.site.database.begin() as connection:
            if rows:
                connection.execute(insert(table), rows)

    def rows(self, table):
        with self.site.database.connect() as connection:
            return set(connection.execute(select(table)))

    def settle(self, now=LATER):
        return settle(self.site, Inputs(self.site)(), now)

    def month(self, month="2024-05", now=LATER):
        """As `wattbid bills --json` gives it, with the statements also under their members' ids."""
        self.settle(now)
        values = as_json(read_month(self.site, Inputs(self.site)(), date.fromisoformat(f"{month}-01"), now))
        assert sum(statement["cents"] for statement in values["statements"]) == values["cost_cents"]
        return values | {statement["member"]: statement for statement in values["statements"]}


def write_prices(folder, start, prices):
    lines = [
        f"{datetime.fromtimestamp(start + n * HOUR, ZoneInfo('UTC')).isoformat()},{price}"
        for n, price in enumerate(prices)
    ]
    (folder / "prices.csv").write_text("\n".join(["time,EUR/kWh", *lines]))


def day_of(*watts):
    """These first hours, then nothing."""
    return [*watts, *[0] * (24 - len(watts))]
