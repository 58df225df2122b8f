import json

from flat import Flat

HEALTH = "wattbid/s/device/d/health"


def test_the_operator_hears_of_a_lost_sensor_and_nothing_of_the_room():
    with Flat("thermostat") as flat:
        flat.wait(600)
        first = flat.client.last[HEALTH]
        assert first.retain and json.loads(first.payload) == {"v": 1, "problem": "", "version": "test"}
        flat.wish(set_c=23)
        flat.wait(600)
        assert flat.client.last[HEALTH] is first
        flat.sensor = False
        flat.wait(120)
        assert json.loads(flat.client.last[HEALTH].payload)["problem"] == "no_sensor"
