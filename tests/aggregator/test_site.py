import re
import sqlite3

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import wattbid_aggregator.aggregator  # noqa: F401 (it brings in every table)
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.site import Site, create_site
from wattbid_aggregator.store.schema import metadata


def edited(folder, old, new):
    path = create_site(folder)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return folder


def test_a_new_site_listens_on_loopback_only(tmp_path):
    create_site(tmp_path)
    settings = Site.open(tmp_path).settings
    assert settings.web.host == settings.broker.host == "127.0.0.1"


def test_the_commented_defaults_are_the_defaults(tmp_path):
    path = create_site(tmp_path)
    before = Site.open(tmp_path).settings.model_dump()
    unset = "file|url|tls|ca |username|password|kw|max_premium|threshold_kw|surcharge|mechanism|budget|rule"
    unset += "|headers|column|ven_name|cert|key|levels_kw|proxy|managed|save_s"
    path.write_text(re.sub(rf"^# (?!{unset})(\w+ = )", r"\1", path.read_text(), flags=re.MULTILINE))
    assert "\nmargin_sigmas" in path.read_text() and Site.open(tmp_path).settings.model_dump() == before


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("cap_kw = 100", "cap_kv = 100", "market.cap_kv; did you mean cap_kw"),
        ("[prices]", "[price]", "did you mean prices"),
        ("cap_kw = 100", "cap_kw = nan", "market.cap_kw"),
        ("cap_kw = 100", "cap_kw = true", "market.cap_kw"),
        ("cap_kw = 100", "cap_kw = 1,5", "line 13"),
        ("# period_s = 300", "period_s = 420", "must divide an hour"),
        ('"UTC"', '"Berlin"', "unknown time zone 'Berlin'"),
        ('id = "site"', 'id = "a/#"', "site.id"),
        ("format = 1", "format = 2", "format"),
        ("fixed = 0.25", 'file = ""', "must name a file"),
        ("fixed = 0.25", "", "either fixed or file"),
        ('# url = "mqtts:', 'url = "http:', "mqtt://host:1883"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, old, new, words):
    with pytest.raises(InputError, match=f"site.toml: .*{words}"):
        Site.open(edited(tmp_path, old, new))


def test_the_commented_schedule_and_tariff_work(tmp_path):
    path = create_site(tmp_path)
    path.write_text(re.sub(r"^# (?=\[\[|  )", "", path.read_text(), flags=re.MULTILINE))
    feeds, monday = Inputs(Site.open(tmp_path))(), 1_704_067_200  # 2024-01-01
    assert feeds.price.over(monday, 3600, 24).tolist() == [0.12] * 6 + [0.25] * 16 + [0.12] * 2
    assert feeds.caps.kw(100, monday, 3600, 24).tolist() == [100] * 17 + [60] * 3 + [100] * 4


def test_the_migrations_build_the_schema(tmp_path):
    create_site(tmp_path)
    with Site.open(tmp_path).database.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_newer_or_damaged_database_is_refused_and_left_alone(tmp_path):
    create_site(tmp_path)
    Site.open(tmp_path).database.dispose()
    connection = sqlite3.connect(tmp_path / "wattbid.db")
    with connection:
        connection.execute("update alembic_version set version_num = '9999'")
    connection.close()
    with pytest.raises(InputError, match="newer wattbid"):
        Site.open(tmp_path)
    (tmp_path / "wattbid.db").write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="cannot open the database"):
        Site.open(tmp_path)
    assert (tmp_path / "wattbid.db").read_bytes() == b"not a database" * 100
