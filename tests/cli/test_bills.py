import csv
import json
import time
from html.parser import HTMLParser

import pytest

from billing.sites import HOUR, MAY, Street, day_of
from wattbid.cli import main
from wattbid_aggregator.store.journal import Journal


def bills(folder, *arguments):
    return main(["bills", str(folder), *map(str, arguments)])


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def street(tmp_path):
    street = Street(tmp_path, "prices.fixed = 0.25\nunresponsive.kw = 0.1")
    street.enrol("washer", member="ann", name="Ann's washer")
    street.enrol("bob", "home-meter")
    street.read("washer", MAY, day_of(1000, None, 3000))
    street.read("bob", MAY, day_of(-50))
    return street


def test_table_csv_and_json_agree(street, capsys):
    assert bills(street.folder, "--month", "2024-05") == 0
    shown = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["ann", "6.000", "2.000", "1.50", "EUR", "1", "h", "missing"] in shown
    folder = street.folder / "bills/2024-05"
    for name in ("bills.csv", "days.csv"):
        totals = {row["member"]: row["total"] for row in table(folder / name)}
        assert totals == {"ann": "1.50", "bob": "-0.01", "(site)": "0.60"}
    assert bills(street.folder, "--month", "2024-05", "--json") == 0
    month = json.loads(capsys.readouterr().out)
    assert (month["cost_cents"], month["complete"], month["out"]) == (209, True, str(folder))


def test_a_statement_shows_what_happened_to_its_readings_and_nothing_of_other_members(street):
    bills(street.folder, "--month", "2024-05")
    street.read("washer", MAY + HOUR, [400], received=MAY + 30 * HOUR)
    street.enrol("hub", "hub", "cy")
    Journal(street.site.database).add_drops({("reading", "repeated"): 7})
    bills(street.folder, "--month", "2024-05", "--out", street.folder / "new/out")
    before = Page(street.folder / "bills/2024-05/member-ann.html").text
    assert "2.000 kWh estimated" in before and "partly estimated" in before
    after = Page(street.folder / "new/out/member-ann.html").text
    for text in ("Ann's washer", "1.10 EUR", "1 late", "Corrections", "-0.40", "began: 7", "not billed: 1"):
        assert text in after
    assert "bob" not in after and "partly estimated" not in after


def test_users_text_stays_text(tmp_path):
    street = Street(tmp_path, 'site = {name = "<script>x</script>", currency = " =1;=<i>"}\nprices.fixed = 1')
    for member in ("-1-a1", "site", "con"):
        street.enrol(f"d{member}", member=member, name="<img src=x> & Zoë")
        street.read(f"d{member}", MAY, [1000])
    assert bills(tmp_path, "--month", "2024-05", "--out", tmp_path / "out") == 0
    pages = {path.name: Page(path) for path in (tmp_path / "out").glob("*.html")}
    assert pages.keys() == {"member--1-a1.html", "member-site.html", "member-con.html", "site.html"}
    assert not any(page.tags & {"script", "img", "i", "link"} for page in pages.values())
    assert "23 h missing (23 h unknown)" in pages["member-con.html"].text
    assert "<img src=x> & Zoë" in pages["member-con.html"].text
    first = table(tmp_path / "out/bills.csv")[0]
    assert (first["member"], first["currency"]) == ("'-1-a1", "'=1 =<i>")


def test_the_month_in_progress_says_so(street, capsys, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: MAY + 3 * HOUR)
    assert bills(street.folder, "--month", "2024-05") == 0
    assert capsys.readouterr().out.startswith("May 2024, so far\n")
    text = Page(street.folder / "bills/2024-05/member-ann.html").text
    assert "To pay so far" in text and "provisional" in text


def test_a_month_without_a_record_writes_nothing(street, capsys):
    assert bills(street.folder, "--month", "2024-04") == 0
    assert "Nothing to bill" in capsys.readouterr().out and not (street.folder / "bills").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--month", "2024-13"], "not a month"),
        (["--month", "May"], "not a month"),
        (["--month", "2199-12"], "has not begun"),
        (["--month", "2024-05", "--out", "site.toml"], "site.toml"),
    ],
)
def test_bad_input_gives_one_line(street, capsys, monkeypatch, arguments, cause):
    monkeypatch.chdir(street.folder)
    assert bills(".", *arguments) == 2
    out, err = capsys.readouterr()
    assert not out and cause in err and err.count("\n") == 1
