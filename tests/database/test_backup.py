import io
import json
from contextlib import contextmanager
from zipfile import ZipFile

import pytest

from postgres import PASSWORD, needs_postgres
from stocked_site import DAY, HOUR, MAY, contents, enrol, new_site, stock, trade
from wattbid.cli import main
from wattbid_aggregator.backup.archive import MANIFEST
from wattbid_aggregator.backup.repoint import repoint
from wattbid_aggregator.backup.restore import restore
from wattbid_aggregator.backup.write import back_up
from wattbid_aggregator.billing.settlement import settle
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.market.caps import Cap
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.audit import Trail
from wattbid_aggregator.store.database import is_empty, open_database
from wattbid_aggregator.store.devices import Devices
from wattbid_aggregator.store.dump import dump
from wattbid_aggregator.store.inputs import StoredCaps
from wattbid_aggregator.toml import read_toml


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    site = stock(new_site(tmp_path_factory.mktemp("old")))
    (site.folder / "data").mkdir()
    (site.folder / "data/loads.csv").write_bytes(b"\xff1,2\r\n")
    site.operator_token()
    for _ in range(2):  # the second replaces the first, and does not hold it
        back_up(site.folder, site.folder / "site.zip")
    return site, site.folder / "site.zip"


def files(folder):
    kept = (p for p in folder.rglob("*") if p.is_file() and not p.name.startswith(("wattbid.db", "site.zip")))
    return {path.relative_to(folder): (path.read_bytes(), path.stat().st_mode) for path in kept}


def altered(backup, path, change):
    with ZipFile(backup) as old, ZipFile(path, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        manifest = json.loads(members[MANIFEST])
        change(manifest, members)
        for name, data in (members | {MANIFEST: json.dumps(manifest)}).items():
            new.writestr(name, data)
    return path


def lose_readings(_, members):
    members["tables/readings.jsonl"] = b""


def test_a_restored_site_has_every_file_and_row(saved, tmp_path):
    site, backup = saved
    assert backup.stat().st_mode & 0o777 == 0o600
    assert main(["restore", str(backup), str(tmp_path)]) == 0
    assert files(tmp_path) == files(site.folder) and not (tmp_path / "site.zip").exists()
    assert contents(new := Site.open(tmp_path)) == contents(site)
    assert StoredCaps(new.database).add(Cap(MAY, None, 1), MAY) == 3  # 2 was removed


def test_nothing_is_overwritten(saved):
    site, backup = saved
    before = files(site.folder)
    with pytest.raises(InputError, match="not empty"):
        restore(backup, site.folder)
    with pytest.raises(InputError, match="is not a backup"):
        back_up(site.folder, site.folder / "site.toml")
    assert files(site.folder) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda manifest, _: manifest.update(format=2), "newer wattbid"),
        (lambda manifest, _: manifest["database"].update(revision="9999"), "newer wattbid"),
        (lambda manifest, _: manifest["files"].update({"../out": 0o600}), "outside"),
        (lambda _, members: members.pop("files/operator.token"), "damaged.*operator.token"),
        (lambda _, members: members.update({"tables/devices.jsonl": b'[["a"]]'}), "damaged"),
        (lose_readings, "readings does not have its 144 rows"),
    ],
)
def test_a_backup_that_is_not_whole_is_refused_and_leaves_nothing(saved, tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        restore(altered(saved[1], tmp_path / "bad.zip", change), tmp_path / "new")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.zip"]


def test_a_flipped_bit_and_a_lost_end_are_noticed(saved, tmp_path):
    data = saved[1].read_bytes()
    at = data.index(b"tables/readings.jsonl") + 100
    for bad in (data[:-30], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
        (tmp_path / "bad.zip").write_bytes(bad)
        with pytest.raises(InputError, match="cut short|damaged"):
            restore(tmp_path / "bad.zip", tmp_path / "new")
        assert not (tmp_path / "new").exists()


def test_a_backup_of_an_older_schema_is_migrated_and_a_file_elsewhere_is_named(tmp_path):
    (tmp_path / "site.toml").write_text('format = 1\nprices.file = "../prices.csv"\n')
    with open_database(tmp_path / "wattbid.db", "0001").begin() as connection:
        connection.exec_driver_sql("INSERT INTO devices VALUES ('a', 'A', 'plug', 1, 'x', 0, NULL)")
    manifest, elsewhere = back_up(tmp_path, tmp_path / "old.zip")
    assert (manifest.database.revision, elsewhere) == ("0001", ["../prices.csv"])
    restore(tmp_path / "old.zip", tmp_path / "new")
    assert Devices(Site.open(tmp_path / "new").database).get("a").member == "a"


@pytest.mark.parametrize("on_postgres", [False, pytest.param(True, marks=[pytest.mark.slow, needs_postgres])])
def test_what_is_written_during_a_backup_is_not_held_up_and_not_in_it(tmp_path, request, on_postgres):
    site = new_site(tmp_path, request.getfixturevalue("postgres").new_database() if on_postgres else None)
    enrol(site, ["a"])
    periods = iter(range(MAY, MAY + 9 * DAY, HOUR))

    @contextmanager
    def trade_first(_):
        trade(site, [next(periods)], ["a"])
        yield io.BytesIO()

    tables = dump(site.database, trade_first).tables
    assert [tables[name].rows for name in ("devices", "results", "bids", "readings")] == [1, 0, 0, 0]


@pytest.mark.parametrize(
    "text",
    [
        "[broker]\nurl = 'x'",
        "[broker]\nurl = 'x'\n[database]\n# url = 'y'\nkeep_bids_days = 3\n[web]\nurl = 'z'\n",
        "[broker]\nurl = 'x'\n[Database]\nURL = 'old'\n",
        "database.keep_bids_days = 3\n[broker]\nurl = 'x'\n",
        "database = { url = 'old', keep_bids_days = 3 }\n[broker]\nurl = 'x'\n",
    ],
)
def test_only_the_databases_url_is_changed(tmp_path, text):
    (path := tmp_path / "site.toml").write_text("# mine\n" + text)
    for url in ('postgresql://a:"\\1@b/c', None):
        repoint(path, url)
        settings = read_toml(path)
        assert settings["database"].get("url") == url and settings["broker"] == {"url": "x"}
        assert ("keep" in text) == ("keep_bids_days" in settings["database"]) and "# mine" in path.read_text()


@pytest.mark.slow
@needs_postgres
def test_a_site_moves_to_postgresql_and_back(saved, postgres, tmp_path, monkeypatch, capsys):
    (site, backup), url = saved, postgres.new_database()
    with pytest.raises(InputError, match="damaged"):
        restore(altered(backup, tmp_path / "bad.zip", lose_readings), tmp_path / "there", url)
    assert is_empty(url)
    command = ["restore", str(backup), str(tmp_path / "there"), "--database"]
    assert main([*command, url]) == 2 and PASSWORD not in capsys.readouterr().err
    monkeypatch.setattr("sys.stdin", io.StringIO(url + "\n"))
    assert main([*command, "-"]) == 0
    there = Site.open(tmp_path / "there")
    assert there.database.name == "postgresql" and contents(there) == contents(site)

    Trail(there.database).add(MAY, "a", "b", "c")
    assert StoredCaps(there.database).add(Cap(MAY, None, 1), MAY) == 3
    assert settle(there, Inputs(there)(), MAY + 3 * DAY) == 0
    assert main(["backup", str(there.folder), "--out", str(tmp_path / "there.zip")]) == 0
    with pytest.raises(InputError, match="database is not empty"):
        restore(tmp_path / "there.zip", tmp_path / "back")
    restore(tmp_path / "there.zip", tmp_path / "back", "sqlite")
    back = Site.open(tmp_path / "back")
    assert back.database.name == "sqlite" and contents(back) == contents(there)
