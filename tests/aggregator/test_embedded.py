import sys
from contextlib import ExitStack

import pytest

from running_site import Bench, T
from support import eventually
from wattbid_protocol.reports import Reading


@pytest.mark.skipif(sys.platform != "linux", reason="it limits another process's files")
def test_a_broker_that_could_not_write_its_files_is_restarted_and_takes_readings_again(tmp_path):
    import resource

    with ExitStack() as stack:
        bench = Bench(tmp_path, stack).start()
        link, peer, spoilt = bench.service.link, bench.peer("a"), bench.aggregator.broker.server.process
        resource.prlimit(spoilt.pid, resource.RLIMIT_FSIZE, (0, 0))
        peer.client.publish("wattbid/site/device/a/reading", Reading(T - 900, 5).encode(), qos=1)
        eventually(lambda: link.connections == 2)
        bench.send(bench.peer("b"), "b/reading", Reading(T - 600, 7).encode())
        assert [row.mean_w for row in bench.service.journal.readings("b", 9)] == [7]
        assert "write error" in (tmp_path / "broker" / "nats.log").read_text()
