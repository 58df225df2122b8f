import shutil

import pytest

from feed_site import FedSite, Publisher
from wattbid_aggregator.store.database import open_database


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    open_database(path := tmp_path_factory.mktemp("empty") / "wattbid.db").dispose()
    return path


@pytest.fixture
def site(tmp_path, empty_database):
    shutil.copy(empty_database, tmp_path)
    yield (site := FedSite(tmp_path))
    site.database.dispose()


@pytest.fixture
def publisher():
    with Publisher() as server:
        yield server
