import gzip
import logging
from datetime import date
from zoneinfo import ZoneInfo

import pytest
from sqlalchemy import insert

from feed_site import DAY, HOUR, MAY, Publisher, csv
from wattbid_aggregator.billing.settlement import settle
from wattbid_aggregator.inputs import fetch
from wattbid_aggregator.inputs.address import filled
from wattbid_aggregator.store import schema
from wattbid_aggregator.store.ledger import Ledger

KEY = "k3yZq81LmXw04RtVb7"


def polling(site, publisher, path="/", more=""):
    return site.open(f'[prices]\nurl = "{publisher.url}{path}"\n{more}')


@pytest.mark.parametrize(
    ("placeholder", "text"),
    [
        ("{today}/{today-1}/{day+1}", "2024-03-31/2024-03-30/2024-04-02"),
        ("{today:%Y/%m-%d}", "2024/03-31"),
        ("{today:utc:%Y%m%d%H%M}-{today+1:utc:%Y%m%d%H%M}", "202403302300-202403312200"),
        ("{today:%Y-%m-%dT%H:%M%z}", "2024-03-31T00:00%2B0100"),
        ("{today:unix},{today+1:unix_ms}", "1711839600,1711922400000"),
    ],
)
def test_a_placeholder_is_a_local_midnight(placeholder, text):
    assert filled(placeholder, ZoneInfo("Europe/Berlin"), date(2024, 3, 31), date(2024, 4, 1)) == text


def test_a_url_of_one_day_is_asked_for_each_and_tomorrow_may_be_missing(site, publisher):
    days = {"/2024-04-30": csv(MAY - DAY, [1] * 24), "/2024-05-01": csv(MAY, [2] * 24)}
    publisher.answer = lambda request: days.get(request.path, 404)
    assert polling(site, publisher, "/{day}").prices(MAY - DAY, 3, DAY) == [1, 2, 2] and site.alerts() == ""
    days["/2024-05-02"] = csv(MAY + DAY, [3] * 24)
    assert site.wait(1799).prices(MAY + DAY) == [2]
    assert site.wait(1).prices(MAY - DAY, 3, DAY) == [1, 2, 3]


def test_prices_that_vanish_are_kept_with_an_alert(site, publisher):
    publisher.answer = csv(MAY, [0.1] * 24 + [-0.3] * 24)
    polling(site, publisher)
    publisher.answer = csv(MAY, [0.2] * 24)
    assert site.wait(1800).prices(MAY, 2, DAY) == [0.2, -0.3] and "has lost prices" in site.alerts()


def test_a_feed_that_is_down_is_asked_less_often_and_its_data_outlives_a_restart(site, publisher):
    publisher.answer = csv(MAY, [0.1] * 48)
    polling(site, publisher, more="every_minutes = 1")
    publisher.answer, tries = 500, {}
    for second in range(1, 260):
        asked = len(publisher.asked)
        site.wait(1)
        if len(publisher.asked) > asked:
            tries[second] = "500 Internal Server Error" in site.alerts()
    assert tries == {60: False, 70: False, 90: True, 130: True, 190: True, 250: True}
    assert site.open().prices(MAY) == [0.1] and site.inputs.status()[0].updated == MAY + 12 * HOUR
    publisher.answer = lambda request: request.reply(429, retry_after=900)
    site.wait(10)
    publisher.answer = csv(MAY, [0.2] * 48)
    assert site.wait(899).prices(MAY) == [0.1] and site.wait(1).prices(MAY) == [0.2] and not site.alerts()


def test_bills_wait_for_a_feed_that_was_never_up_and_stay_once_settled(site, publisher):
    polling(site, publisher, more="fixed = 0.25")
    assert site.prices(MAY) == [0.25] and "has given no data yet" in site.alerts()
    result = {column.name: 0 for column in schema.results.c} | {"period_s": 300, "cleared_kw": 1}
    with site.database.begin() as connection:
        prices = {"price_micro": 250_000, "supply_price_micro": 250_000}
        connection.execute(insert(schema.results), result | prices | {"period": MAY})
    assert settle(site.site, site.wait(2 * DAY).inputs(), site.now) == 0
    ledger = Ledger(site.database)
    for price in (0.1, 0.9):
        publisher.answer = csv(MAY, [price] * 72)
        settle(site.site, site.wait(HOUR).inputs(), site.now)
        terms = ledger.terms(ledger.days()[0].day)
        assert site.prices(MAY) == [price] and (terms.base_price[0], terms.cleared_price[0]) == (0.1, 0.25)


def test_weather_and_generation_are_polled_too(site, publisher):
    titles = {"/w": "temperature", "/g": "kW"}
    publisher.answer = lambda request: csv(MAY, [7] * 24, title=titles[request.path])
    site.open(f'prices.fixed = 1\nweather.url = "{publisher.url}/w"\ngeneration.url = "{publisher.url}/g"')
    publisher.answer = 503
    feeds = site.open().inputs()
    assert feeds.weather.outdoor_c.over(MAY, HOUR, 1) == feeds.generation_kw.over(MAY, HOUR, 1) == 7
    assert "The weather feed has no value for now" in site.wait(DAY).alerts()


@pytest.mark.parametrize(
    ("path", "more"),
    [(f"/?securityToken={KEY}", ""), (f"/{KEY}/prices", ""), ("/", f'headers.x-key = "Token {KEY}"')],
)
def test_a_key_is_sent_and_never_shown(site, publisher, caplog, path, more):
    caplog.set_level(logging.DEBUG)
    publisher.answer = f"time,{KEY} is no key,{KEY[:12]}\n2024-05-01T00:00Z,1,2\n2024-05-01T01:00Z,1,2\n"
    polling(site, publisher, path, more)
    assert KEY in publisher.asked[0].path + str(publisher.asked[0].headers) and "***" in site.alerts()
    publisher.answer = 401
    shown = site.alerts() + site.wait(10).alerts() + repr([site.inputs.status(), site.site.settings])
    assert "check the key" in shown and KEY[:8].lower() not in (shown + caplog.text).lower()


def test_a_key_does_not_follow_a_redirect_to_another_server(publisher):
    with Publisher() as other:
        other.answer = lambda request: request.reply(200, gzip.compress(b"here"), content_encoding="gzip")
        moves = {"/": "/moved", "/moved": other.url}
        publisher.answer = lambda request: request.reply(302, location=moves[request.path])
        assert fetch.fetch(publisher.url, {"x-key": KEY}) == b"here"
    assert [request.headers["x-key"] for request in publisher.asked + other.asked] == [KEY, KEY, None]


def drip(request):
    request.wfile.write(b"HTTP/1.1 200 OK\r\nslow: ")
    for _ in range(1000):
        request.wfile.write(b"x")
        if request.server.closing.wait(0.02):
            return


@pytest.mark.parametrize(
    ("answer", "limit", "words"),
    [
        (drip, "TOTAL_S", "took more than"),
        (lambda request: request.server.closing.wait(20) and None, "SILENCE_S", "was silent"),
        ("x" * 1001, None, "larger than"),
        (lambda r: r.reply(200, gzip.compress(bytes(10**5)), content_encoding="gzip"), None, "larger than"),
        (lambda r: r.reply(200, gzip.compress(bytes(99))[:-9], content_encoding="gzip"), None, "cut short"),
        (lambda request: request.reply(200, b"time,EUR/kWh", content_length=99), None, "cut short"),
        (lambda request: request.reply(302, location="/"), None, "redirects more than"),
    ],
    ids=["drip", "silence", "large", "large unpacked", "packed and cut", "cut", "circle"],
)
def test_an_answer_is_bounded(publisher, monkeypatch, answer, limit, words):
    monkeypatch.setattr(fetch, "MAX_ANSWER_BYTES", 1000)
    if limit:
        monkeypatch.setattr(fetch, limit, 0.2)
    publisher.answer = answer
    with pytest.raises(fetch.FetchError, match=words):
        fetch.fetch(publisher.url, {})
