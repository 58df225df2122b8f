"""A site with something in most of its tables, chosen to show where databases differ."""

import numpy as np
from sqlalchemy import select

from wattbid_aggregator.billing.settlement import settle
from wattbid_aggregator.feeds.series import Series
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.market.caps import Cap
from wattbid_aggregator.site import Site, create_site
from wattbid_aggregator.store import schema
from wattbid_aggregator.store.accounts import Accounts
from wattbid_aggregator.store.audit import Trail
from wattbid_aggregator.store.dialects import insert_new
from wattbid_aggregator.store.inputs import Kept, KeptData, StoredCaps

MAY, HOUR, DAY = 1_714_521_600, 3600, 86400
IDS = ["a-b", "a1", "a_b", "ab"]  # in the order of their bytes, which is not English's


def new_site(folder, url=None, more=""):
    database = f'url = "{url}"\n' if url else ""
    create_site(folder).write_text(f"format = 1\n[prices]\nfixed = 0.25 # dear\n[database]\n{database}{more}")
    return Site.open(folder)


def put(site, table, rows):
    """Columns that a row leaves out are zero or empty."""
    blank = {c.name: None if c.nullable else c.type.python_type() for c in table.c}
    with site.database.begin() as connection:
        return insert_new(connection, table, ([*(blank | row).values()] for row in rows))


def enrol(site, ids):
    device = {"name": "Café 🔌", "kind": "plug", "rated_w": 3000, "enrolled": MAY}
    put(site, schema.devices, [device | {"id": name, "member": name} for name in ids])


def trade(site, periods, ids):
    result = {"period_s": HOUR, "cleared_kw": 0.1 + 0.2, "cutoff_tie": 1 << 40}
    put(site, schema.results, [result | {"period": p, "price_micro": 200_000 + p % 7} for p in periods])
    put(site, schema.bids, [{"period": p, "device_id": name} for p in periods for name in ids])
    read(site, periods, ids)


def read(site, periods, ids):
    reading = {"period_s": HOUR, "mean_w": 1000}
    return put(site, schema.readings, [reading | {"device_id": i, "period": p} for p in periods for i in ids])


def stock(site):
    enrol(site, IDS[::-1])
    trade(site, range(MAY, MAY + 2 * DAY, HOUR), IDS[1:])
    for name in ("zoë", "a b", "a-a", "émile"):
        Accounts(site.database, lambda: MAY).add(name, "operator")
    Trail(site.database).add(MAY, "zoë", "set", "cap")
    caps = StoredCaps(site.database)
    caps.add(Cap(MAY, None, 5.5, note="'; --%s"), MAY)
    caps.remove(caps.add(Cap(MAY, None, 1), MAY))
    series = Series(np.array([MAY, MAY + HOUR]), np.array([1.5]))
    KeptData(site.database, "generation").put("upload", Kept((series,), MAY))
    assert settle(site, Inputs(site)(), MAY + 3 * DAY) == 2
    return site


def contents(site):
    with site.database.connect() as connection:
        tables = schema.metadata.tables.items()
        return {name: connection.execute(select(t).order_by(*t.primary_key)).all() for name, t in tables}
