from sqlalchemy import update

from billing.sites import HOUR, MAY, Street, day_of
from wattbid_aggregator.store import schema


def test_a_sub_feeders_premium_is_paid_by_its_own_members_and_goes_back_to_them(tmp_path):
    street = Street(tmp_path)
    for name, watts in {"ann": (1000, 0), "ben": (0, 3000), "cat": (1000, 0)}.items():
        street.enrol(name)
        street.read(name, MAY, day_of(*watts))

    def place(names):
        with street.site.database.begin() as connection:
            connection.execute(update(schema.devices).values(feeder=""))
            connection.execute(
                update(schema.devices).where(schema.devices.c.id.in_(names)).values(feeder="north")
            )

    place(["ann", "ben"])
    street.clear(MAY, [0.25, 0.25])
    told = {"feeder": "north", "cutoff_micro": 0, "cutoff_tie": 0}
    prices = {MAY: 650_000, MAY + HOUR: 250_000}
    street.insert(
        schema.feeder_results, [told | {"period": at, "price_micro": p} for at, p in prices.items()]
    )
    month = street.month()
    # Ann pays 40 cents more for her kWh. A quarter of the sub-feeder's energy was hers, and the rest Ben's.
    assert [month[name]["cents"] for name in ("ann", "ben", "cat")] == [25 + 40 - 10, 75 - 30, 25]

    place(["cat"])
    street.enrol("ann-2", member="ann")
    street.read("ann-2", MAY, day_of(0, 4000))
    month = street.month()
    assert [month[name]["cents"] for name in ("ann", "ben", "cat")] == [125 + 40 - 25, 75 - 15, 25]
