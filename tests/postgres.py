"""A PostgreSQL server of the test's own, on a free loopback port."""

import os
import shutil
import signal
import socket
import stat
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from secrets import token_hex

import psutil
import pytest

USER, PASSWORD = "wattbid", "volt-4-ampere"
_NOBODY = 65534  # the server refuses to run as root


def _programs():
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda p: float(p.parts[-3]))
    found = debians[-1] if debians else shutil.which("initdb")
    return found and Path(found).resolve().parent


def available():
    return _programs() is not None


needs_postgres = pytest.mark.skipif(
    not available() and not os.environ.get("WATTBID_CI"), reason="PostgreSQL's server is not installed"
)


class Postgres:
    """Also a context manager. As root, it lets others pass through the temporary folders above its own."""

    def __init__(self, folder):
        assert available(), "PostgreSQL's server is not installed"
        self.folder, self.process = Path(folder).resolve(), None
        self.data, self.log = self.folder / "data", self.folder / "postgres.log"
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self._user = {"user": _NOBODY, "group": _NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        if not self.data.exists():
            self._create()
        settings = ("listen_addresses=127.0.0.1", f"port={self.port}", "unix_socket_directories=")
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [_programs() / "postgres", "-D", self.data, *(f"--{setting}" for setting in settings)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                **self._user,
            )
        deadline = time.monotonic() + 60
        while not self._answers():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise AssertionError(f"PostgreSQL did not start: {self.log.read_text()[-1000:]}")
            time.sleep(0.05)
        return self

    def stop(self):
        if self.process:
            self.process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(20)
            self.kill()

    def kill(self):
        if self.process:
            children = self.send_signal(signal.SIGKILL)
            self.process.wait()
            self.process = None
            for child in children:  # a new server refuses to start while one holds the shared memory
                with suppress(psutil.NoSuchProcess):
                    while child.is_running() and child.status() != psutil.STATUS_ZOMBIE:
                        time.sleep(0.01)

    def send_signal(self, number):
        """To the postmaster and its children, which it returns."""
        if self.process.poll() is not None:
            return []
        self.process.send_signal(signal.SIGSTOP)  # so that it starts no more
        children = psutil.Process(self.process.pid).children()
        for process in (*children, self.process):
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        return children

    def new_database(self):
        """Its URL. Like most, it does not sort text by its bytes."""
        name = "site_" + token_hex(4)
        with self._connect() as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE template0 {self._language(connection)}")
        return self._url(name)

    def _language(self, connection):
        icu = connection.execute("SELECT 1 FROM pg_collation WHERE collprovider = 'i'").fetchone()
        return (
            "LOCALE_PROVIDER icu ICU_LOCALE 'en'" if icu and connection.info.server_version >= 150000 else ""
        )

    def _url(self, name):
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def _connect(self):
        import psycopg

        return psycopg.connect(self._url("postgres"), autocommit=True, connect_timeout=5)

    def _answers(self):
        import psycopg

        try:
            self._connect().close()
        except psycopg.OperationalError:
            return False
        return True

    def _create(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        (password := self.folder / "password").write_text(PASSWORD)
        if self._user:
            for path in (self.folder, password):
                os.chown(path, _NOBODY, _NOBODY)
            temporary = Path(tempfile.gettempdir()).resolve()
            for above in self.folder.parents:
                if temporary in above.parents and not (mode := above.stat().st_mode) & stat.S_IXOTH:
                    above.chmod(mode | stat.S_IXOTH)
        flags = ["--auth=scram-sha-256", f"--pwfile={password}", "--encoding=UTF8", "--locale=C", "--no-sync"]
        command = [_programs() / "initdb", "-D", self.data, "-U", USER, *flags]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.folder, **self._user)
        assert done.returncode == 0, done.stderr
