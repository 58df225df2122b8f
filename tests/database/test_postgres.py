import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy.exc import IntegrityError, OperationalError

from postgres import PASSWORD, needs_postgres
from stocked_site import DAY, HOUR, IDS, MAY, contents, enrol, new_site, read, stock, trade
from wattbid_aggregator.billing.settlement import settle
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.database import Unreachable, open_database, site_secret
from wattbid_aggregator.store.devices import Devices
from wattbid_aggregator.store.history import History
from wattbid_aggregator.store.inputs import StoredCaps
from wattbid_aggregator.store.ledger import Ledger


def with_server(test):
    return pytest.mark.slow(needs_postgres(test))


@pytest.mark.parametrize(
    "url",
    [
        "mysql://u:hush@h/d",
        "postgresql://u:hush@h",
        "postgresql://u:a@hush@h/d",
        "postgresql://u:hush/d",
        "postgresql://u@h/d&password=hush",
    ],
)
def test_a_bad_url_is_refused_without_showing_it(tmp_path, url):
    with pytest.raises(InputError, match="database.url") as raised:
        new_site(tmp_path, url)
    assert "hush" not in str(raised.value)


def test_a_url_in_the_wrong_place_is_not_shown_either(tmp_path):
    (tmp_path / "site.toml").write_text('format = 1\nprices.fixed = 1\ndatabase = "postgresql://u:hush@h/d"')
    with pytest.raises(InputError, match="database") as raised:
        Site.open(tmp_path)
    assert "hush" not in str(raised.value)


def test_a_missing_driver_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    monkeypatch.delitem(sys.modules, "wattbid_aggregator.store.postgres", raising=False)
    with pytest.raises(InputError, match=r"pip install 'wattbid\[postgres\]'"):
        open_database("postgresql://127.0.0.1/none")


@with_server
def test_both_databases_give_the_same_answers(postgres, tmp_path):
    answers = []
    for site in (new_site(tmp_path / "lite"), new_site(tmp_path / "server", postgres.new_database())):
        stock(site)
        assert read(site, [MAY, MAY], IDS) == 1
        assert settle(site, Inputs(site)(), MAY + 3 * DAY) == 2
        with pytest.raises(IntegrityError):
            read(site, [MAY], ["nobody"])
        StoredCaps(site.database).remove(1 << 40)
        assert not Devices(site.database).verify("a\0", "x")
        history = History(site.database)
        means = [(row.step, row.price_micro) for row in history.summaries(MAY, 1 << 62, 5 * HOUR)]
        answers.append((contents(site), means, list(history.all_readings(0, 1 << 62))))
    assert answers[0] == answers[1]
    assert [device.id for device in answers[1][0]["devices"]] == IDS


@with_server
def test_rivals_bill_each_day_once(postgres, tmp_path):
    site = new_site(tmp_path, postgres.new_database())
    enrol(site, IDS)
    trade(site, range(MAY, MAY + 5 * DAY, HOUR), IDS)
    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(lambda _: settle(site, Inputs(site)(), MAY + 6 * DAY), range(3))) == 5
    assert Ledger(site.database).last_number() == 5


@with_server
def test_a_commit_survives_a_kill_and_a_frozen_server_is_given_up(postgres, monkeypatch):
    monkeypatch.setattr("wattbid_aggregator.store.postgres.PATIENCE_S", 0.5)
    engine = open_database(url := postgres.new_database())
    secret = site_secret(engine, "a")
    with engine.connect() as connection:
        postgres.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(OperationalError, match="has not answered"):
                connection.exec_driver_sql("SELECT 1")
        finally:
            postgres.kill()
    with pytest.raises(Unreachable):
        open_database(url)
    postgres.start()
    assert site_secret(engine, "a") == secret


@with_server
def test_a_wrong_password_and_data_left_behind_are_named(postgres, tmp_path):
    url = postgres.new_database()
    with pytest.raises(InputError, match="password authentication failed") as raised:
        open_database(url.replace(PASSWORD, "hush"))
    assert "hush" not in str(raised.value) and raised.type is InputError
    new_site(tmp_path)
    with (tmp_path / "site.toml").open("a") as file:
        file.write(f'url = "{url}"\n')
    with pytest.raises(InputError, match="wattbid.db: holds this site's data"):
        Site.open(tmp_path)
