"""A site's inputs on a clock that the test moves, and a web server for them to poll."""

import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.settings import SiteSettings
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.database import open_database
from wattbid_aggregator.toml import read_toml, validate

HOUR, DAY = 3600, 86400
MAY = 1_714_521_600  # Wednesday 2024-05-01T00:00Z


def csv(start, values, step_s=HOUR, title="EUR/kWh"):
    times = (datetime.fromtimestamp(start + n * step_s, UTC).isoformat() for n in range(len(values)))
    return f"time,{title}\n" + "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=True))


def settings_of(folder, text):
    (path := folder / "site.toml").write_text(f"format = 1\n{text}\n")
    return validate(SiteSettings, read_toml(path), "site.toml")


class FedSite:
    """No thread runs: `wait` moves the clock, and then does what the feeds' threads would."""

    def __init__(self, folder):
        self.folder, self.now = folder, MAY + 12 * HOUR
        self.database = open_database(folder / "wattbid.db")

    def open(self, text=None):
        """Without `text`, it is a restart."""
        if text:
            self.site = Site(self.folder, settings_of(self.folder, text), self.database)
        self.inputs = Inputs(self.site, clock=lambda: self.now)
        if self.inputs.openadr:
            self.inputs.openadr.connect()
        return self.wait(0)

    def wait(self, seconds):
        self.now += seconds
        for source in filter(None, [*self.inputs.feeds.values(), self.inputs.openadr]):
            source.look(self.now)
        return self

    def prices(self, start, count=1, step_s=HOUR):
        return self.inputs().price.over(start, step_s, count).round(9).tolist()

    def caps(self, start, count=1):
        return self.inputs().caps.kw(self.site.settings.market.cap_kw, start, HOUR, count).tolist()

    def alerts(self):
        return " | ".join(f"{alert.text} {alert.detail}" for alert in self.inputs.alerts())


class Publisher(ThreadingHTTPServer):
    """`answer` is text, a status, or a function of the request that returns one of them or answers itself."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Request)
        self.url, self.answer, self.asked = f"http://127.0.0.1:{self.server_port}", 503, []
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that has given up."""


class _Request(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self)
        answer = self.server.answer(self) if callable(self.server.answer) else self.server.answer
        if answer is not None:
            self.reply(*((answer, b"") if isinstance(answer, int) else (200, answer.encode())))

    def do_POST(self):
        self.rfile.read(int(self.headers["content-length"]))
        self.do_GET()

    def reply(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in ({"content_length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
