import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event

from billing.sites import DAY, HOUR, LATER, MAY, Street, day_of, write_prices
from wattbid_aggregator.billing import settlement
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.store import schema
from wattbid_aggregator.store.database import open_database
from wattbid_aggregator.store.ledger import Ledger

KEPT = (schema.billed_days, schema.settlements, schema.ledger)


@pytest.fixture
def street(tmp_path):
    street = Street(tmp_path)
    street.enrol("ann")
    return street


def test_only_finished_days_are_settled_and_only_once(street):
    assert street.settle() == 0
    street.read("ann", MAY, [1000] * 49)
    assert street.settle(MAY + 2 * DAY + 60) == 1  # the second day's readings may be on their way
    assert street.settle(MAY + 2 * DAY + HOUR) == 1
    before = [street.rows(table) for table in KEPT]
    street.read("ann", MAY + 49 * HOUR, [1000])
    assert street.settle(MAY + 2 * DAY + 2 * HOUR) == 0
    assert [street.rows(table) for table in KEPT] == before


def test_the_month_in_progress_includes_today_without_writing_it(street):
    street.read("ann", MAY, [1000] * 28)
    month = street.month(now=MAY + 28 * HOUR + 60)
    assert not month["complete"] and month["ann"]["missing_s"] == 0
    assert [(day["cents"], day["provisional"]) for day in month["ann"]["days"]] == [(600, False), (100, True)]
    assert len(street.rows(schema.settlements)) == 1


def test_a_late_reading_adds_a_correction_on_the_terms_of_the_day(street):
    street.read("ann", MAY, day_of(1000, None, 1000) + day_of())
    assert street.month()["ann"]["cents"] == 75
    before = [street.rows(table) for table in KEPT]
    street.configure('prices.fixed = 9\nbilling.rule = "budget-balanced"\nunresponsive.kw = 5')
    assert street.settle() == 0
    street.read("ann", MAY + HOUR, [3000], received=MAY + 3 * DAY)
    assert street.settle(MAY + 3 * DAY) == 1
    month = street.month()
    ann = month["ann"]
    assert (month["cost_cents"], ann["lines"], ann["estimated_wh"], ann["late"]) == (
        125,
        {"energy": 125},
        0,
        1,
    )
    assert ann["corrections"] == [
        {"date": "2024-05-01", "entered": "2024-05-04 00:00", "wh": 2000, "cents": 50}
    ]
    assert all(rows <= street.rows(table) for rows, table in zip(before, KEPT, strict=True))


def test_a_counter_that_comes_back_today_corrects_the_days_of_its_silence(street):
    street.clear(MAY, [0.25] * 72)
    street.read("ann", MAY + 11 * HOUR, [0], [1000])
    assert street.settle(MAY + 3 * DAY + HOUR) == 3
    street.read("ann", MAY + 3 * DAY + 12 * HOUR, [0], [8200])  # 100 W for 72 hours
    assert street.settle(MAY + 3 * DAY + 13 * HOUR) == 3
    assert [day["estimated_wh"] for day in street.month()["ann"]["days"]] == [1200, 2400, 2400, 1200]


def test_a_reading_from_an_unset_clock_does_not_bill_the_years_between(street):
    street.read("ann", MAY, [1000])
    street.settle()
    street.read("ann", 0, [1000])
    street.settle()
    assert sorted(row.date for row in street.rows(schema.billed_days)) == ["1970-01-01", "2024-05-01"]


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
def test_a_change_of_zone_bills_every_hour_once(street, zone):
    street.read("ann", MAY, [1000] * 96)
    street.settle(MAY + 2 * DAY + HOUR)
    street.configure(f'prices.fixed = 0.25\nsite.zone = "{zone}"')
    assert street.month()["ann"]["wh"] == 96_000


def test_a_price_that_has_left_the_file_is_taken_from_the_result(street):
    write_prices(street.folder, MAY + 5 * DAY, [9] * 24)
    street.configure('prices = {file = "prices.csv", slope = 0.02}')
    street.read("ann", MAY, [10_000])
    street.clear(MAY, [0.3], cleared_kw=10)
    month = street.month()
    assert month["cost_cents"] == 200  # 10 kWh at 0.10, and 1.00 for the slope
    assert any(note.startswith("The price file had gaps") for note in month["notes"])


def test_an_absurd_bill_is_refused_in_words(street):
    street.configure("prices = {fixed = 1, slope = 1000}\nunresponsive.kw = 1e6")
    street.read("ann", MAY, [1000])
    with pytest.raises(InputError, match="2024-05-01 are too large"):
        street.settle()


def test_a_settler_that_is_overtaken_writes_nothing_twice(street, monkeypatch):
    street.read("ann", MAY, [1000] * 72)
    add = Ledger.add

    def overtaken(*arguments):
        monkeypatch.setattr(Ledger, "add", add)
        assert Street(street.folder).settle(MAY + 2 * DAY + HOUR) == 2
        return add(*arguments)

    monkeypatch.setattr(Ledger, "add", overtaken)
    assert street.settle() == 1
    assert street.month()["ann"]["cents"] == 1800


def test_settlers_at_once_correct_each_day_once(street):
    street.read("ann", MAY, day_of(1000, None, None, 1000) * 6)
    street.settle()
    street.read("ann", MAY, [None, 2000, *[None] * 22] * 6)
    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(Street.settle, [Street(street.folder) for _ in range(3)])) == 6
    assert street.month()["ann"]["wh"] == 6 * (4000 + 1500)


def test_the_write_lock_is_free_while_a_day_is_worked_out(street, monkeypatch):
    street.read("ann", MAY, [1000] * 48)
    charge, periods = settlement.charge, iter([LATER, LATER + HOUR])

    def beside_the_market(*arguments):
        street.clear(next(periods), [0.25])
        return charge(*arguments)

    monkeypatch.setattr(settlement, "charge", beside_the_market)
    assert street.settle() == 2 == len(street.rows(schema.results))


def test_an_hourly_call_does_not_step_through_the_readings_of_past_days(tmp_path):
    street = Street(tmp_path, period_s=60)
    street.enrol("ann")
    street.read("ann", MAY, [1000] * 1440 * 5)
    street.settle(MAY + 4 * DAY + HOUR)
    steps = []
    count = lambda connection, *_: connection.set_progress_handler(lambda: steps.append(1), 1)  # noqa: E731
    event.listen(street.site.database, "checkout", count)
    assert street.settle(MAY + 4 * DAY + 2 * HOUR) == 0
    assert 0 < len(steps) < 5 * 1440  # SQLite takes three steps to count each of today's rows
    steps.clear()
    assert street.settle(MAY + 5 * DAY + HOUR) == 1
    assert len(steps) < 20 * 1440


@pytest.mark.parametrize("seed", range(2))
def test_corrections_end_where_settling_once_would_have(tmp_path, seed):
    draw = random.Random(seed)
    settings = "prices = {fixed = 0.2, slope = 0.01}\ngeneration.kw = 1\n"
    settings += 'billing.rule = "budget-balanced"' * (seed % 2)
    kinds = {"a": "plug", "b": "home-meter", "c": "thermostat", "d": "plug", "e": "meter"}
    batches = []
    for name, kind in kinds.items():
        total = 0
        for hour in range(0, 96, 6):
            watts = [draw.randint(0 if kind in ("plug", "thermostat") else -2000, 4000) for _ in range(6)]
            total *= draw.random() > 0.1
            totals = [total := total + w for w in watts]
            if draw.random() < 0.4:
                batches.append((name, MAY + hour * HOUR, watts, totals))
    draw.shuffle(batches)
    months = []
    for often in (True, False):
        (tmp_path / str(often)).mkdir()
        street = Street(tmp_path / str(often), settings)
        for name, kind in kinds.items():
            street.enrol(name, kind, "b" if name == "a" else "")
        street.clear(MAY, [0.4] * 96, [0.3] * 96)
        street.plan(1, MAY + DAY, 0.02)
        for batch in batches:
            street.read(*batch)
            if often:
                street.settle()
        months.append(street.month()["statements"])
    assert any(statement["corrections"] for statement in months[0])
    for corrected, once in zip(*months, strict=True):
        assert corrected | {"corrections": []} == once


def test_a_database_from_before_the_ledger_is_billed_with_its_rows(tmp_path):
    old = open_database(tmp_path / "wattbid.db", "0003")
    with old.begin() as connection:
        connection.exec_driver_sql(
            f"INSERT INTO devices VALUES ('washer', 'Washer', 'plug', 3000, '', {MAY}, NULL, 'ann')"
        )
    with old.begin() as connection:
        connection.exec_driver_sql(f"insert into readings values ('washer', {MAY}, 3600, 1800, 150, {MAY})")
    old.dispose()
    assert Street(tmp_path).month()["ann"]["cents"] == 45
