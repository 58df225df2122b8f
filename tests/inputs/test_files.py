"""Watched files and uploads."""

import os

import numpy as np
import pytest

from feed_site import DAY, HOUR, MAY, csv
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.series import Series
from wattbid_aggregator.inputs import reading
from wattbid_aggregator.inputs.settings import Reading
from wattbid_aggregator.inputs.splice import splice

FILE = 'prices.file = "p.csv"'


def write(site, text, name="p.csv"):
    (site.folder / name).write_text(text)
    os.utime(site.folder / name, (site.now, site.now))


def upload(site, text, name="prices", **options):
    write(site, text, "upload")
    site.inputs.feeds[name].upload(site.folder / "upload", Reading(**options), site.now)


@pytest.fixture
def watched(site):
    write(site, csv(MAY, [0.1] * 24))
    return site.open(FILE)


def test_a_file_is_not_taken_while_it_is_being_written(watched):
    text = csv(MAY, [0.25] * 24)
    for length in (len(text) // 2, len(text) - 31, len(text) - 2):
        write(watched, text[:length])
        assert watched.wait(1).wait(1).prices(MAY, 24) == [0.1] * 24
    assert watched.wait(30).prices(MAY + 23 * HOUR) == [0.1]  # the writer has paused at "0.2"
    write(watched, text)
    assert watched.wait(1).wait(3).prices(MAY, 24) == [0.25] * 24 and watched.alerts() == ""


def test_a_file_that_changes_while_it_is_read_is_read_again(watched, monkeypatch):
    def overtaken(*arguments):
        monkeypatch.undo()
        prices = reading.read_prices(*arguments)
        write(watched, csv(MAY, [0.333] * 24))
        return prices

    write(watched, csv(MAY, [0.25] * 24))
    monkeypatch.setattr(reading, "read_prices", overtaken)
    assert watched.wait(1).wait(3).prices(MAY) == [0.1]
    assert watched.wait(1).wait(3).prices(MAY) == [0.333]


def test_a_broken_or_missing_file_keeps_its_data_across_a_restart(watched):
    write(watched, "time,EUR/k\n")
    for site in (watched.wait(1).wait(3), watched.open()):
        assert site.prices(MAY) == [0.1] and "price file is failing" in site.alerts()
        assert "p.csv" in site.inputs.status()[0].problem and "p.csv" not in site.inputs.alerts()[0].text
    (watched.folder / "p.csv").unlink()
    assert watched.open().prices(MAY) == [0.1]
    write(watched, csv(MAY, [0] * 24))
    assert watched.wait(1).wait(3).prices(MAY) == [0] and watched.alerts() == ""
    with pytest.raises(InputError, match="other.csv"):
        watched.open('prices.file = "other.csv"')


def test_a_file_of_tomorrow_alone_leaves_today(watched):
    write(watched, csv(MAY + DAY, [-0.2] * 96, 900))
    assert watched.wait(1).wait(3).open().prices(MAY, 48) == [0.1] * 24 + [-0.2] * 24


def test_prices_that_run_out_are_announced_and_then_repeat(site):
    write(site, csv(MAY, range(24)))
    assert site.open(FILE).wait(6 * HOUR).alerts() == ""
    assert "about to run out" in site.wait(1).alerts()
    assert "nearest day is repeated" in site.wait(6 * HOUR).alerts() and site.inputs.status()[0].stale
    assert site.prices(MAY + 3 * DAY, 24) == list(range(24))


def test_a_typical_day_of_load_repeats_without_an_alert(site):
    write(site, csv(MAY - 30 * DAY, range(24), title="kW"))
    site.open('prices.fixed = 1\nunresponsive.file = "p.csv"')
    assert site.inputs().unresponsive_kw.over(MAY, HOUR, 24).tolist() == list(range(24))
    write(site, csv(MAY - 40 * DAY, [5] * 24, title="kW"))
    assert site.wait(1).wait(3).inputs().unresponsive_kw.over(MAY, DAY, 1) == 5 and site.alerts() == ""


def test_the_readers_options_come_from_site_toml(site):
    write(site, "time,DK1,DK2\n01/05/2024 09:00,10,30\n01/05/2024 10:00,20,40\n")
    with pytest.raises(InputError, match=r"prices\.(column|unit|dates)"):
        site.open(FILE)
    site.open(
        '[prices]\nfile = "p.csv"\ncolumn = "DK2"\nunit = "EUR/MWh"\ndates = "dmy"\nzone = "Asia/Tokyo"'
    )
    assert site.prices(MAY, 2) == [0.03, 0.04]


def test_a_large_file_is_read_by_another_process(watched, monkeypatch):
    monkeypatch.setattr(reading, "LARGE_BYTES", 100)
    monkeypatch.setattr(reading, "read_prices", None)
    upload(watched, csv(MAY, [0.7] * 24))
    assert watched.prices(MAY) == [0.7]
    with pytest.raises(InputError, match="^the file"):
        upload(watched, "no prices here\n" * 20)


def test_an_upload_lies_over_the_file_until_it_is_removed(watched):
    upload(watched, csv(MAY + 2 * HOUR, [0.5, 0.6]))
    upload(watched, csv(MAY + 3 * HOUR, [0.7, 0.8]))
    assert watched.open().prices(MAY, 6) == [0.1, 0.1, 0.5, 0.7, 0.8, 0.1]
    watched.inputs.feeds["prices"].drop_upload()
    assert watched.prices(MAY, 6) == watched.open().prices(MAY, 6) == [0.1] * 6


def test_a_column_titled_kwh_is_a_price_in_the_sites_own_file_but_not_in_an_upload(site):
    write(site, text := f"time,kWh\n{MAY},0.2\n{MAY + HOUR},0.3\n")
    assert site.open(FILE).prices(MAY, 2) == [0.2, 0.3]
    with pytest.raises(InputError, match="no price here"):
        upload(site, text)


def test_prices_that_have_ended_do_not_displace_a_fixed_price(site):
    site.open("prices.fixed = 0.25")
    with pytest.raises(InputError, match="these prices ended on 2024-04"):
        upload(site, csv(MAY - 9 * DAY, [0.04] * 24))
    assert site.prices(MAY, 1) == [0.25]


def test_a_tariff_holds_until_an_upload_begins_and_does_not_return_unnoticed(site):
    site.open('prices = {fixed = 0.3, tariff = [{price = 0.1, end = "06:00"}]}')
    upload(site, csv(MAY + DAY, [0.5] * 24))
    assert site.prices(MAY, 72) == [0.1] * 6 + [0.3] * 18 + [0.5] * 48 and site.alerts() == ""
    assert "nearest day is repeated" in site.wait(2 * DAY).alerts()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (csv(MAY, [1, 2], title="DKK/kWh"), "in DKK, but site.currency is EUR"),
        (csv(MAY + 5000 * DAY, [1, 2]), "begins on 2038-01-08"),
        ("", "^the file"),
    ],
)
def test_a_refused_upload_changes_nothing(watched, text, words):
    upload(watched, csv(MAY, [0.5, 0.5]))
    with pytest.raises(InputError, match=words):
        upload(watched, text)
    assert watched.prices(MAY, 3) == watched.open().prices(MAY, 3) == [0.5, 0.5, 0.1]


@pytest.mark.parametrize("seed", range(20))
def test_splicing_matches_laying_quarter_hours_over_each_other(seed):
    rng, laid, spliced = np.random.default_rng(seed), {}, None
    for _ in range(4):
        step_s, first = int(rng.choice([900, HOUR])), MAY + HOUR * int(rng.integers(0, 40))
        starts = np.delete(first + step_s * np.arange(24), slice(8, rng.choice([8, 16])))
        values = rng.normal(size=len(starts))
        spliced = splice(spliced, Series(np.append(starts, starts[-1] + step_s), values))
        laid |= {t + q: v for t, v in zip(starts, values, strict=True) for q in range(0, step_s, 900)}
    assert {time: spliced.over(time, 900, 1)[0] for time in laid} == laid
