import numpy as np
import pytest

from wattbid_bench.planning.checker import violations
from wattbid_bench.planning.population import make_households
from wattbid_hub.exact import solve_exact
from wattbid_hub.household import Adjustable, Appliance, Climate, Household, Storage
from wattbid_hub.wishes import ease
from wattbid_protocol.questions import Question


def eased(*devices, fixed=0.0, breaker=5.0):
    """Also shows, by SCIP and the checker, that what is left can be planned."""
    household, notes = ease(Household(np.zeros(6) + fixed, np.zeros(6), breaker, 0, devices))
    assert [device.name for device in household.devices] == [device.name for device in devices]
    assert violations(household, solve_exact(household, Question([1] * 6))) == []
    assert ease(household) == (household, [])
    return household, notes


def car(end=3, initial=10, final=40, low=0):
    return Storage("car", 0, end, (0.5, 3), (0, 0), 0.9, 1, low, 50, initial, final)


def cycle(name, end, *shape_kwh):
    return Appliance(name, 0, end, 0, end, 0, 0, shape_kwh)


def room(gain, initial, outdoor, draw=(0, 1)):
    return Climate("heater", 0, 6, draw, gain, 0.1, initial, 21, 0, *np.outer([outdoor, 19, 24], np.ones(6)))


def test_a_feasible_household_is_returned_as_it_is():
    for household in make_households(10, seed=4):
        assert ease(household) == (household, [])


def test_a_wish_that_is_only_just_possible_stays():
    assert eased(car(final=10 + 3 * 3 * 0.9), cycle("oven", 3, 2, 2, 2))[1] == []


def test_a_car_gets_all_that_its_window_allows_and_the_rest_is_untouched():
    washer = cycle("washer", 6, 2, 1)
    household, notes = eased(car(), washer)
    assert notes == ["car cannot reach 40 kWh in time, so it is planned for 18.1 kWh."]
    assert household.devices[0].final_kwh == pytest.approx(10 + 3 * 3 * 0.9)
    assert household.devices[1] == washer


def test_a_car_gives_way_to_a_cycle_at_the_breaker():
    household, notes = eased(car(final=18), cycle("oven", 3, 4))
    assert household.devices[0].final_kwh == pytest.approx(10 + (3 + 3 + 1) * 0.9, abs=0.011)
    assert [note.split()[0] for note in notes] == ["car"]


def test_a_car_that_arrives_below_its_reserve_still_reaches_its_target():
    household, notes = eased(car(end=6, initial=2, final=15, low=10))
    assert notes == ["car starts below its 10 kWh, so it may hold 4.7 kWh."]
    assert household.devices[0].final_kwh == 15


@pytest.mark.parametrize(
    ("device", "note"),
    [
        (
            cycle("washer", 2, 1, 1, 0.5),
            "washer cannot fit its 2.5 kWh in the time allowed, so it is left out.",
        ),
        (cycle("washer", 0, 1), "washer cannot fit its 1 kWh in the time allowed, so it is left out."),
        (cycle("kiln", 6, 6), "kiln cannot fit its 6 kWh under the breaker's limit, so it is left out."),
        (car(end=0), "car cannot reach 40 kWh in time, so it is planned for 10 kWh."),
        (
            Appliance("pump", 0, 2, 0, 2, 0, 0, (), (1, 2), 3, 5, 7),
            "pump cannot fit its 7 kWh in the time allowed, so it runs for less: 4 kWh or more.",
        ),
    ],
)
def test_an_impossible_wish_is_named_with_its_figure(device, note):
    assert eased(device)[1] == [note]


def test_of_two_cycles_that_only_together_trip_the_breaker_the_later_listed_is_dropped():
    washer = cycle("washer", 3, 3, 3)
    household, notes = eased(washer, cycle("dryer", 3, 3, 3))
    assert household.devices == (washer, Adjustable("dryer", 0, 0, (), (), 0))
    assert [note.split()[0] for note in notes] == ["dryer"]


def test_fixed_load_is_cut_only_where_no_battery_covers_it():
    fixed = np.array([1, 1, 6.5, 1, 1, 1])
    household, notes = eased(fixed=fixed)
    assert household.fixed_kwh.tolist() == [1, 1, 5, 1, 1, 1]
    assert notes == ["Fixed load is more than the breaker can carry, so 1.5 kWh is left out."]
    assert eased(Storage("battery", 0, 6, (0, 2), (0, 2), 1, 1, 0, 5, 0, 0), fixed=fixed)[1] == []


def test_a_cold_room_is_excused_only_until_it_can_be_warm():
    household, notes = eased(room(gain=3, initial=12, outdoor=12))
    # At full power it reaches 15, 17.7 and then 20.13 °C.
    assert household.devices[0].min_c == pytest.approx([15, 17.7, 19, 19, 19, 19], abs=0.011)
    assert notes == ["heater cannot hold the room's limit, so it may be 4 °C too cold."]


def test_a_heater_cannot_cool_a_hot_room():
    household, notes = eased(room(gain=3, initial=24, outdoor=34))
    assert household.devices[0].max_c[-1] == pytest.approx(34 - 10 * 0.9**6, abs=0.011)
    assert notes == ["heater cannot hold the room's limit, so it may be 4.69 °C too warm."]
