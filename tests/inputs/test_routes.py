"""Feeds and caps in a running site."""

from contextlib import ExitStack

import httpx
import pytest

from feed_site import HOUR, Publisher, csv
from running_site import Bench, T
from support import eventually


@pytest.fixture
def bench(tmp_path):
    with ExitStack() as stack:
        bench, client = Bench(tmp_path, stack), stack.enter_context(httpx.Client())
        bench.ask = lambda method, path, **more: client.request(
            method, f"{bench.url}api/v1/{path}", headers={"Authorization": f"Bearer {bench.token}"}, **more
        )
        yield bench


def cleared(bench, seconds):
    bench.at(seconds - 40)
    return bench.at(seconds - 10)[-1]


def test_a_cap_and_an_upload_reach_the_market_are_audited_and_outlive_a_restart(bench):
    cap = bench.start().ask("POST", "caps", json={"kw": 0, "end": T + 600, "note": "<b>works"}).json()
    row = bench.ask("PUT", "feeds/prices?unit=ct/kWh", content=csv(T, [-5] * 24, title="price")).json()
    assert (row["source"], row["until"], row["stale"]) == ("upload", T + 24 * HOUR, False)
    for method, path, more, status in [
        ("PUT", "feeds/prices", {"content": b"\xff\0PK"}, 422),
        ("PUT", "feeds/prices?zone=Mars", {"content": csv(T, [1, 1])}, 422),
        ("POST", "caps", {"json": {"kw": -1}}, 422),
        ("POST", "caps", {"json": {"kw": 1, "end": T - 200}}, 422),
        ("POST", "caps", {"content": b'{"kw": NaN, "note": "\\ud800"}'}, 422),
        ("DELETE", f"caps/{10**30}", {}, 404),
    ]:
        assert bench.ask(method, path, **more).status_code == status
    first = cleared(bench, 0)
    assert (first.cap_kw, first.supply_price_micro) == (0, -50_000)

    assert bench.start().ask("GET", "caps").json() == {"now_kw": 0, "default_kw": 3, "caps": [cap]}
    assert bench.ask("GET", "feeds").json()[0] == row
    assert bench.ask("DELETE", f"caps/{cap['id']}").status_code == 204
    assert bench.ask("DELETE", "feeds/prices/upload").status_code == 204
    second = cleared(bench, 300)
    assert (second.cap_kw, second.supply_price_micro) == (3, 200_000)
    actions = [entry["action"] for entry in bench.ask("GET", "audit").json()]
    assert actions == ["cap.add", "feed.upload", "cap.remove", "feed.remove_upload"]


def test_the_market_clears_while_a_feed_hangs(bench):
    with Publisher() as publisher:
        publisher.answer = csv(T - HOUR, [0.1] * 24)
        path = bench.folder / "site.toml"
        path.write_text(
            path.read_text().replace("fixed = 0.2", f'url = "{publisher.url}"\nevery_minutes = 1')
        )
        bench.start()
        eventually(lambda: bench.aggregator.inputs.status()[0].updated)
        publisher.answer = lambda request: publisher.closing.wait(60) and None
        bench.now += 60
        eventually(lambda: len(publisher.asked) == 2)
        bench.aggregator.refresh()
        assert cleared(bench, 0).result.price_micro == 100_000
        assert bench.ask("GET", "feeds").json()[0]["problem"] is None  # it is still waiting
