"""Home Assistant's side of discovery: the message's shape, and its templates against a real device."""

import json
import re
from datetime import UTC, datetime

import jinja2
import pytest

from flat import SET, STATE, Flat
from support import ROOT

NAME = '"$id" $home/ \\ <b>{{ Küche }}'
ROLES = {
    "thermostat": {"kind": "thermostat", "modes": ["heat", "cool"]},
    "plug": {"kind": "plug"},
    "timer": {"kind": "plug", "metered": False},
}
JINJA = jinja2.Environment(undefined=jinja2.StrictUndefined)
JINJA.filters |= {
    "to_json": json.dumps,
    "timestamp_utc": lambda t: datetime.fromtimestamp(t, UTC).isoformat(),
}


def discover(flat):
    flat.home._folder = str(ROOT / "firmware/wattbid_device/data")
    flat.wait(300)
    [(topic, pieces, retain)] = flat.client.streamed
    assert (topic, retain) == ("wattbid/s/home/d/homeassistant/device/d/config", True)
    return json.loads(b"".join(pieces()))


def shown(flat, template):
    return JINJA.from_string(template).render(value_json=flat.state())


@pytest.mark.parametrize("role", ROLES)
def test_the_message_has_what_home_assistant_requires_and_a_name_stays_text(role):
    with Flat(top={"name": NAME}, **ROLES[role]) as flat:
        config = discover(flat)
        assert config["dev"]["name"] == NAME and config["dev"]["identifiers"] and config["o"]["name"]
        assert config["availability_topic"] == "wattbid/s/device/d/status"
        ids = {part["unique_id"] for part in config["cmps"].values() if part["p"]}
        assert len(ids) == len(config["cmps"]) and all(re.fullmatch(r"[\w-]+", name) for name in ids)
        for part in config["cmps"].values():
            for key, value in (config | part).items():
                if key.endswith("topic") and key != "availability_topic":
                    assert value == (SET if "command" in key else STATE)
                elif key.endswith("template") and "command" not in key:
                    shown(flat, value)  # raises if it names what the state lacks


@pytest.mark.parametrize(
    ("role", "part", "command", "state", "value"),
    [
        ("thermostat", "room", "mode_command_template", "mode_state_template", "cool"),
        ("thermostat", "room", "temperature_command_template", "temperature_state_template", 18.5),
        ("thermostat", "comfort", "command_template", "value_template", 80),
        ("thermostat", "schedule", "command_template", "value_template", "Mo-Fr 06:30 21"),
        ("plug", "mode", "command_template", "value_template", "on"),
        ("plug", "ready_by", "command_template", "value_template", "07:00"),
        ("plug", "run_now", "payload_on", "value_template", "ON"),
    ],
)
def test_what_an_entity_commands_it_then_shows(role, part, command, state, value):
    with Flat(**ROLES[role]) as flat:
        entity = discover(flat)["cmps"][part]
        assert shown(flat, entity[state]) != str(value)
        flat.hear(SET, JINJA.from_string(entity[command]).render(value=value).encode())
        flat.step()
        assert shown(flat, entity[state]) == str(value)


def test_a_timers_button_loads_a_job_whose_latest_start_is_shown():
    with Flat(**ROLES["timer"]) as flat:
        parts = discover(flat)["cmps"]
        flat.hear(SET, parts["load"]["payload_press"].encode())
        flat.step()
        assert shown(flat, parts["start_by"]["value_template"]) == "2027-01-15T15:05:00+00:00"
