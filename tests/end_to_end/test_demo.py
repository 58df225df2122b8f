import subprocess

import httpx
import pytest

from support import SHARED, WATTBID, eventually, needs_shared, wattbid_json


def check_day(figures, periods):
    assert figures["periods"] == periods
    assert figures["devices"] >= 200 and figures["bids"] == periods * figures["devices"]
    assert figures["missed_deadlines"] == figures["short_cycles"] == figures["comfort_violations"] == 0
    assert figures["peak_kw"] <= 1.02 * figures["cap_kw"]
    assert figures["uncoordinated_peak_kw"] >= 1.2 * figures["cap_kw"]
    assert figures["cost"] < figures["uncoordinated_cost"]


def test_every_device_of_a_small_street_bids_in_every_period():
    figures = wattbid_json("demo", "--homes", 20, "--hours", 3, "--exit")
    assert (figures["periods"], figures["bids"], figures["short_cycles"]) == (36, 36 * 40, 0)
    assert figures["peak_kw"] <= 1.02 * figures["cap_kw"]


@pytest.mark.slow
def test_a_generated_day_holds_the_cap_and_saves_money():
    figures = wattbid_json("demo", "--hours", 24, "--exit")
    check_day(figures, 288)
    assert "generated" in figures["day"]
    assert (
        figures["cost"] / figures["energy_kwh"]
        < figures["uncoordinated_cost"] / figures["uncoordinated_energy_kwh"]
    )


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(("day", "periods"), [("2024-05-12", 288), ("2024-03-31", 276)])
def test_real_days_with_negative_prices_and_with_23_hours(day, periods):
    prices = SHARED / "data/prices/entsoe_DE-LU_2024.csv"
    check_day(wattbid_json("demo", "--hours", 24, "--exit", "--prices", prices, "--day", day), periods)


def test_without_exit_it_prints_its_address_and_stays_up():
    with subprocess.Popen(
        [*WATTBID, "demo", "--homes", "3", "--hours", "0.25"], stdout=subprocess.PIPE, text=True
    ) as demo:
        try:
            url = next(line for line in demo.stdout if "http://" in line).split()[-1].split("#")[0]
            assert any("The run is over" in line for line in demo.stdout)
            eventually(lambda: len(httpx.get(url + "api/v1/periods").json()) == 3)
            assert "generated" in httpx.get(url + "api/v1/status").json()["name"]
        finally:
            demo.terminate()
        assert demo.wait(30) == 0
