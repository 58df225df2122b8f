import random
from collections import Counter

import pytest

from billing.sites import DAY, HOUR, MAY, Street, day_of, local, write_prices
from wattbid_aggregator.billing.statements import apportion

BUDGET = 'billing.rule = "budget-balanced"\n'


def homes(folder, settings, kind="home-meter", **watts):
    street = Street(folder, settings)
    for name, hours in watts.items():
        street.enrol(name, kind)
        street.read(name, MAY, day_of(*hours))
    return street


def test_rent_goes_back_by_the_days_energy_so_avoiding_congestion_pays(tmp_path):
    street = homes(tmp_path, "prices.fixed = 0.2", ann=[4000, 0], bob=[0, 4000], cy=[2000, 0])
    street.clear(MAY, [0.7, 0.2], [0.2, 0.2])
    month = street.month()
    # The rent is 6 kWh at 0.50, shared 4 : 4 : 2.
    assert month["cost_cents"] == 200
    assert month["ann"]["lines"] == {"energy": 280, "congestion_rent": -120}
    assert month["bob"]["lines"] == {"energy": 80, "congestion_rent": -120}
    assert month["cy"]["cents"] == 80


def test_an_uncleared_period_has_the_supply_price_and_its_surplus_goes_back(tmp_path):
    settings = "prices = {fixed = 0.15, adder = 0.05, slope = 0.02}\ngeneration.kw = 2\nunresponsive.kw = 2"
    month = homes(tmp_path, settings, ann=[10_000]).month()
    # 10 kW cost 2 + 1, at a price of 0.40. The site's own 48 kWh are free but for that hour.
    assert month["cost_cents"] == 300
    assert month["ann"]["lines"] == {"energy": 400, "other_surplus": -31}  # 10/58 of 1.80
    assert month["(site)"]["lines"] == {"energy": 80, "other_surplus": -149}
    assert "The market did not clear for 24 h; the supply price applies there." in month["notes"]


def test_the_surcharge_is_by_slot_and_falls_on_those_who_used_that_slot(tmp_path):
    street = Street(tmp_path, "prices = {fixed = 0.1, threshold_kw = 4, surcharge = 0.5}", period_s=1800)
    for name, watts in (("ann", [9000, 0, 0, 0]), ("bob", [0, 3000, 7000, 0])):
        street.enrol(name)
        street.read(name, MAY, watts)
    month = street.month()
    # The first hour has 6 kWh, 2 too many. The second has a high half, but only 3.5 kWh.
    assert month["cost_cents"] == 195
    assert month["ann"]["lines"] == {"energy": 45, "surcharge": 75}
    assert month["bob"]["lines"] == {"energy": 50, "surcharge": 25}


@pytest.mark.parametrize("rule", ["", BUDGET])
def test_export_earns_only_as_far_as_it_lowers_the_import(tmp_path, rule):
    street = homes(tmp_path, rule + "prices.fixed = 0.2", ann=[5000, 1000], sol=[-2000, -9000])
    street.clear(MAY, [0.2, 0.2])
    month = street.month()
    assert (month["cost_cents"], month["sol"]["wh"]) == (60, -11_000)
    # A slot that costs nothing has nothing to share; a cleared price is passed on for the 1 kWh used.
    assert (month["ann"]["cents"], month["sol"]["cents"]) == ((100, -40) if rule else (120, -60))


def test_equation_12_with_the_gamma_of_the_latest_plan_that_stands(tmp_path):
    settings = BUDGET + "prices = {fixed = 0, slope = 0.04}"
    street = homes(tmp_path, settings, ann=[3000, 0], bob=[2000, 1000], cy=[0, 4000])
    street.plan(1, MAY, 0.9)
    street.plan(2, MAY, 0.03)
    street.plan(3, MAY, 0.7, cost=None)
    month = street.month()
    # c = 0.02, so each slot of 5 kWh costs 0.50. The overlaps are 6, 10 and 4, and their mean is 20/3.
    assert [month[name]["lines"] for name in ("ann", "bob", "cy")] == [
        {"cost_share": 30, "coincidence": -2},
        {"cost_share": 30, "coincidence": 10},
        {"cost_share": 40, "coincidence": -8},
    ]


def test_a_members_levy_goes_to_the_others(tmp_path):
    street = homes(tmp_path, BUDGET + "prices.fixed = 0.1", ann=[3000, 0], bob=[1000, 1000], cy=[0, 4000])
    street.plan(1, MAY, 0, details='{"levy": [0.2, 0.1]}')
    month = street.month()
    # They pay 0.60, 0.30 and 0.40, and each gets half of what the other two pay.
    assert [month[name]["lines"]["levy"] for name in ("ann", "bob", "cy")] == [25, -20, -5]


def test_without_a_plan_gamma_is_zero_and_the_statement_says_so(tmp_path):
    month = homes(tmp_path, BUDGET + "prices.fixed = 0.1", ann=[3000], bob=[1000], cy=[0, 1000]).month()
    assert month["ann"]["lines"] == {"cost_share": 30}
    assert "No plan set gamma, so it is 0: 1 May." in month["notes"]


@pytest.mark.parametrize("rule", ["", BUDGET])
@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_clock_change_day_of_negative_prices_is_billed_hour_by_hour(tmp_path, rule, day, hours):
    start = local(day, "Europe/Berlin")
    write_prices(tmp_path, start - HOUR, [9, *(-n / 100 for n in range(1, hours + 1)), 9])
    street = Street(tmp_path, rule + 'site.zone = "Europe/Berlin"\nprices.file = "prices.csv"')
    street.enrol("ann", at=start)
    street.read("ann", start - HOUR, [1000] * (hours + 2))
    days = {line["date"]: line for line in street.month(day[:7])["ann"]["days"]}
    assert (days[day]["wh"], days[day]["cents"]) == (1000 * hours, -hours * (hours + 1) // 2)


def test_a_period_that_straddles_midnight_is_split_between_the_months(tmp_path):
    street = Street(tmp_path, 'site.zone = "Asia/Kathmandu"\nprices.fixed = 1')
    street.enrol("ann")
    street.read("ann", MAY - 6 * HOUR, [4000, 0])  # from 23:45
    assert (street.month("2024-04")["ann"]["cents"], street.month("2024-05")["ann"]["cents"]) == (100, 300)


def test_small_amounts_are_rounded_once_a_month_and_not_each_day(tmp_path):
    street = Street(tmp_path)
    street.enrol("ann")
    street.read("ann", MAY, day_of(16) * 10)  # 0.4 cents a day
    ann = street.month()["ann"]
    assert ann["cents"] == 4 == sum(day["cents"] for day in ann["days"])


def test_the_odd_cent_goes_to_the_largest_remainder():
    assert apportion({"a": 13_000, "b": -16_000, "c": 13_500, "d": 0}, 1) == {"a": 1, "b": -1, "c": 1, "d": 0}


@pytest.mark.parametrize("seed", range(8))
def test_statements_match_a_plain_calculation_and_sum_to_the_cost(tmp_path, seed):
    draw = random.Random(seed)
    budget, metered, gamma = seed % 2, seed % 3 == 0, draw.uniform(0, 0.05)
    wholesale = [round(draw.uniform(-0.2, 0.5), 4) for _ in range(48)]
    write_prices(tmp_path, MAY, wholesale)
    tariff = 'prices = {file = "prices.csv", adder = 0.03, slope = 0.004, threshold_kw = 9, surcharge = 0.2}'
    settings = f"{BUDGET * budget}{tariff}\nunresponsive.kw = 1.5\ngeneration.kw = 2.5"
    street = Street(tmp_path, settings, period_s=900)
    watts = {f"m{n}": [draw.randint(0, 5000) for _ in range(192)] for n in range(draw.randint(1, 7))}
    own_w = [draw.randint(0, 3000) if metered else 1500 for _ in range(192)]
    feeder_w = [sum(column) - 2500 for column in zip(own_w, *watts.values(), strict=True)]
    for name, series in (watts | ({"feeder": feeder_w} if metered else {})).items():
        street.enrol(name, "meter" if name == "feeder" else draw.choice(["plug", "thermostat", "home-meter"]))
        street.read(name, MAY, series)
    cleared = [round(draw.uniform(-0.2, 1), 4) for _ in range(192)]
    street.clear(MAY, cleared, [price - draw.choice([0, 0.1]) for price in cleared])
    street.plan(1, MAY, gamma)
    street.plan(2, MAY + DAY, gamma)

    everyone, due, cost = watts | {"(site)": own_w}, Counter(), 0
    for hour in range(48):
        quarters = range(4 * hour, 4 * hour + 4)
        import_kw = [max(feeder_w[q], 0) / 1000 for q in quarters]
        energy_cost = sum((wholesale[hour] + 0.03) * kw / 4 + 0.002 * kw**2 / 4 for kw in import_kw)
        surcharge = 0.2 * max(sum(import_kw) / 4 - 9, 0)
        cost += energy_cost + surcharge
        x = {name: sum(series[q] for q in quarters) / 4000 for name, series in everyone.items()}
        paid = {name: sum(w[q] * cleared[q] for q in quarters) / 4000 for name, w in everyone.items()}
        day_w = {name: sum(series[hour // 24 * 96 :][:96]) for name, series in everyone.items()}
        overlap = {i: sum(x[i] * x[j] for j in watts if j != i) for i in watts}
        for name in everyone:
            if budget:
                due[name] += x[name] / sum(x.values()) * (energy_cost + surcharge)
                due[name] += (
                    gamma * (overlap[name] - sum(overlap.values()) / len(watts)) if name in watts else 0
                )
            else:
                due[name] += paid[name] + x[name] / sum(x.values()) * surcharge
                due[name] -= day_w[name] / sum(day_w.values()) * (sum(paid.values()) - energy_cost)

    month = street.month()
    assert month["cost_cents"] == round(cost * 100) == sum(month[name]["cents"] for name in everyone)
    for name in everyone:
        statement = month[name]
        assert abs(statement["cents"] - due[name] * 100) < 1
        assert sum(statement["lines"].values()) == statement["cents"]
        assert sum(day["cents"] for day in statement["days"]) == statement["cents"]
