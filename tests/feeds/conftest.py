from zoneinfo import ZoneInfo

import pytest

from wattbid_aggregator.feeds.options import ReadOptions
from wattbid_aggregator.feeds.reading import read_series


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes under a name that says nothing about the format."""

    def save(content, encoding="utf-8"):
        (tmp_path / "in").write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return tmp_path / "in"

    return save


@pytest.fixture
def read(saved):
    def read(content, kind="price", zone=None, **options):
        return read_series(saved(content), kind, zone and ZoneInfo(zone), ReadOptions(**options))

    return read


@pytest.fixture
def points(read):
    """Each point as minutes after 2024-05-13 12:00 UTC, its length in minutes, and its value."""

    def points(*arguments, **options):
        reading = read(*arguments, **options)
        parts = ((reading.starts - 1_715_601_600) / 60, reading.seconds / 60, reading.values.round(9))
        return list(zip(*(part.tolist() for part in parts), strict=True))

    return points
