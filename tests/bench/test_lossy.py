from collections import Counter

import pytest

from wattbid_aggregator.market.market import Market
from wattbid_bench.network import LONGEST_DELAY_S, LossyNetwork
from wattbid_bench.scenarios.settings import load_scenario
from wattbid_bench.scenarios.simulate import simulate


def test_a_tenth_is_lost_and_a_tenth_late_and_the_seed_decides_which():
    def fates(seed):
        network = LossyNetwork(0.2, seed)
        at_once = [n for n in range(5000) if network.passes("d", n, 0)]
        assert not network.due(0)
        late = network.due(LONGEST_DELAY_S // 2), network.due(LONGEST_DELAY_S)
        assert not network.due(10 * LONGEST_DELAY_S)
        return at_once, *late

    at_once, sooner, later = fates(1)
    assert 3900 < len(at_once) < 4100 and 200 < len(sooner) < 300 and 200 < len(later) < 300
    assert fates(1)[0] == at_once != fates(2)[0]


@pytest.mark.slow
def test_a_street_that_loses_a_fifth_of_its_messages_misses_no_deadline(monkeypatch):
    kinds, bids, passes, advance = Counter(), [], LossyNetwork.passes, Market.advance

    def count_faults(self, device_id, message, now):
        kinds[type(message).__name__] += not (passed := passes(self, device_id, message, now))
        return passed

    def count_bids(self, now):
        events = advance(self, now)
        bids.extend(len(event.bids) for event in events if hasattr(event, "bids"))
        return events

    monkeypatch.setattr(LossyNetwork, "passes", count_faults)
    monkeypatch.setattr(Market, "advance", count_bids)
    changes = ["houses=4", "devices=8", "models=known", "message_loss=0.2"]
    figures = simulate(load_scenario("mixed-day", changes)[1], 1).figures
    assert figures["missed_deadlines"] == figures["short_cycles"] == 0
    assert set(+kinds) >= {"Forecast", "Call", "Result", "Bid", "Reading"}
    assert 0.6 < sum(bids) / (12 * 288) < 0.7  # the call and the bid must both arrive: 0.8 times 0.8
