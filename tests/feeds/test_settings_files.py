"""TOML and JSON, as people type them."""

from datetime import date
from typing import Literal

import pytest

from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.stamps import find_zone
from wattbid_aggregator.toml import Section, read_json, read_toml, validate


class Room(Section):
    mode: Literal["heat", "cool"] = "heat"
    learn: bool = False
    slot_s: int = 0
    day: date | None = None


class Home(Section):
    name: str = ""
    room: Room = Room()


EXPECTED = Home(name="Café", room=Room(mode="cool", learn=True, slot_s=900, day=date(2025, 4, 14)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_typed_files_read_the_same(saved, encoding):
    toml = (
        'My home\r\n\r\nName\xa0= “Café”\r\n[ROOM]\r\nmode = "Cool"\r\nlearn = True\r\nslot_s = 900.0\r\n'
        'day = "14.04.2025"'
    )
    assert validate(Home, read_toml(saved(toml, encoding)), "") == EXPECTED
    room = '{"mode": "COOL", "learn": true, "slot_s": 900, "day": "14 Apr 2025"}'
    json = f'My home\n{{"NAME": "Café", "Room": {room}}}'
    assert validate(Home, read_json(saved(json, encoding)), "") == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[room]\nslots = 1", "room.slots; did you mean slot_s"),
        ("[rom]", "did you mean room"),
        ("slot_s = 1", r"did you mean it under \[room\]"),
        ('[room]\nname = "a"', "did you mean it at the top"),
        ('[room]\nmode = "colo"', "did you mean cool"),
        ('[room]\nslot_s = "9"', "without quotes"),
        ('[room]\nday = "01/02/2025"', "room.day: should be a valid date"),
        ("[room]\nslot_s = 9.5", "room.slot_s: should be a valid integer"),
        ("[room]\nslot_s = 9,5", "line 2 .*decimal point"),
        ("[room]\nslot_s = 9 s", "line 2 .*without its unit"),
        ("[room]\nmode = cool", "line 2 .*between quotes"),
        ('name = "C:\\Users"', "line 1 .*path with /"),
        ("Name 5\n\n", "line 1 .*name = value"),
        ('name = "a"\nName = "b"', "'Name' is set twice"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a" + ".a" * 5000 + " = 1", "nested too deeply"),
        ("#" * 2_000_001, "limit of 2 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_slip_is_named(saved, text, words):
    with pytest.raises(InputError, match=words):
        validate(Home, read_toml(saved(text)), "")


def test_zones_as_people_name_them():
    names = ("europe/berlin", "America/New York", "UTC+10", "-05:00")
    assert [find_zone(name).key for name in names] == [
        "Europe/Berlin",
        "America/New_York",
        "Etc/GMT-10",
        "Etc/GMT+5",
    ]
    for name in ("Europe/Berln", "Berlin"):
        with pytest.raises(InputError, match="did you mean Europe/Berlin"):
            find_zone(name)
