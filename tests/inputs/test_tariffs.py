from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from feed_site import DAY, HOUR, MAY, settings_of
from wattbid_aggregator.errors import InputError

BERLIN = 'site.zone = "Europe/Berlin"\n'


def berlin(*fields):
    return int(datetime(*fields, tzinfo=ZoneInfo("Europe/Berlin")).timestamp())


def test_a_tariff_follows_the_wall_clock_on_days_of_23_and_25_hours(site):
    site.open(BERLIN + 'prices = {fixed = 0.3, tariff = [{price = 0, start = "02:00", end = 04:00:00}]}')
    assert site.prices(berlin(2024, 3, 31), 23) == [0.3] * 2 + [0] + [0.3] * 20
    assert site.prices(berlin(2024, 10, 27), 25) == [0.3] * 2 + [0] * 3 + [0.3] * 20
    assert site.alerts() == "" and site.inputs.status()[0].source == "tariff"


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Lord_Howe"])
def test_a_year_of_a_tariff_matches_the_calendar(site, zone):
    site.open(f"""site.zone = "{zone}"
        prices.fixed = 0.2
        prices.tariff = [
          {{price = 0.5, start = "16:30", end = "19:00", days = "Mon-Fri", months = "Nov-March"}},
          {{price = -0.1, start = "22:00", end = "6:15", days = ["friday", "sun"], months = [6, "jul-aug"]}},
        ]""")

    def expected(time):
        at = datetime.fromtimestamp(time, ZoneInfo(zone))
        clock, day = f"{at:%H:%M}", f"{at:%a}"
        if at.month in (11, 12, 1, 2, 3) and day not in ("Sat", "Sun") and "16:30" <= clock < "19:00":
            return 0.5
        night = (day in ("Fri", "Sun") and clock >= "22:00") or (day in ("Sat", "Mon") and clock < "06:15")
        return -0.1 if night and at.month in (6, 7, 8) else 0.2

    times = range(MAY, MAY + 365 * DAY, 900)
    assert site.prices(MAY, len(times), 900) == [expected(time) for time in times]


def test_a_period_that_spans_two_prices_gets_their_mean_and_the_lower_cap(site):
    site.open("""prices = {fixed = 0.4, tariff = [{price = 0, start = "00:45", end = "24:00"}]}
        market.caps = [{kw = 9, start = "01:59", end = "03:00"}, {kw = 0, start = "02:10", end = "02:11"}]""")
    assert site.prices(MAY, 2) == [0.3, 0]
    assert site.caps(MAY, 4) == [float("inf"), 9, 0, float("inf")]
    assert [(c.start - MAY - DAY, c.end - MAY - DAY) for c in site.inputs.coming_caps()] == [
        (2 * HOUR - 60, 3 * HOUR),
        (2 * HOUR + 600, 2 * HOUR + 660),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            'prices.tariff = [{price = 1, start = "22:00", end = "07:00"}, {price = 2, start = "06:00"}]',
            r"tariff\[1\] and tariff\[2\] both give a price for Monday 06:00 to 07:00$",
        ),
        ('prices.tariff = [{price = 1, days = "mon-sat"}]', "no price for Sunday 00:00 to 24:00; add one"),
        ('prices.tariff = [{price = 1, months = "apr-feb"}]', "no price for Monday .* in March"),
        ('prices.tariff = [{price = 1, days = "mon-fry"}]', r"tariff\[1\].days: .*did you mean fri"),
        ("prices.tariff = [{price = 1, days = 0}]", "unknown name '0'"),
        ("prices.tariff = [{price = 1, start = 7}]", "start: must be a time of day"),
        ("prices.tariff = [{prise = 1}]", "did you mean price"),
        ('prices = {file = "a", tariff = [{price = 1}]}', "takes the place of file"),
        ("prices.fixed = 1\nmarket = {cap_kw = 0, caps = [{kw = 5}]}", r"caps\[1\] is above cap_kw"),
        ('prices = {url = "http://h/", file = "a"}', "file or url, not both"),
        ('prices.url = "http://h/?key=SECRET&d={tomorrow}"', "unknown placeholder"),
        ('prices.url = "file:///SECRET"', "must look like https"),
        ('prices.url = ["http://h/SECRET"]', "must look like https"),
        ('prices = {url = "http://h/", headers = "SECRET"}', "headers: must look like"),
        ('prices = {url = "http://h/", headers = {a = "SECRET\\n"}}', "headers: must look like"),
        ('prices.fixed = 1\nopenadr.url = "http://h/"', "set url and ven_name"),
    ],
)
def test_a_bad_tariff_or_source_is_named_without_its_key(tmp_path, text, words):
    with pytest.raises(InputError, match=words) as error:
        settings_of(tmp_path, text)
    assert "SECRET" not in str(error.value)
