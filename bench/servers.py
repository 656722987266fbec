"""Starts the servers that are measured: on loopback, in temporary folders, with commits flushed."""
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg2

BUILD = Path(os.environ.get("RIGOR_BUILD", Path(__file__).resolve().parent.parent / "build"))
RIGOR = Path(os.environ.get("RIGOR_BINARY", BUILD / "rigor")).resolve()
POSTGRES_BIN = Path("/usr/lib/postgresql/15/bin")
START_TIMEOUT_S = 120


@dataclass
class Server:
    port: int
    process: "subprocess.Popen[bytes]"
    last_refusal: str = ""  # While it started.

    def address(self, database: str = "postgres") -> str:
        return f"host=127.0.0.1 port={self.port} user=postgres dbname={database} sslmode=disable"

    def connect(self, database: str = "postgres") -> Any:
        connection = psycopg2.connect(self.address(database))
        connection.autocommit = True
        return connection

    def sql(self, text: str, database: str = "postgres") -> Any:
        """The first value of the result, if there is one."""
        connection = self.connect(database)
        try:
            cursor = connection.cursor()
            cursor.execute(text)
            return cursor.fetchone()[0] if cursor.description else None
        finally:
            connection.close()

    def memory_bytes(self) -> int:
        """What the server and its children keep in memory, shared pages counted once."""
        pid = self.process.pid
        total_kb = 0
        for process in [pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]:
            with suppress(FileNotFoundError, ProcessLookupError):  # It has just ended.
                lines = Path(f"/proc/{process}/smaps_rollup").read_text().splitlines()
                total_kb += sum(int(line.split()[1]) for line in lines if line.startswith("Pss:"))
        return total_kb * 1024


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def unprivileged(user: str) -> str | None:
    """The user to run a peer as, since they refuse root."""
    return user if os.geteuid() == 0 else None


@contextmanager
def folder(user: str | None = None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="rigor-bench-") as path:
        if user:
            shutil.chown(path, user)
        yield Path(path)


def answers(server: Server, greets_first: bool) -> bool:
    try:
        if greets_first:
            socket.create_connection(("127.0.0.1", server.port)).close()
        else:
            psycopg2.connect(server.address()).close()
    except (OSError, psycopg2.OperationalError) as error:
        server.last_refusal = str(error)
        return False
    return True


@contextmanager
def running(command: list[str], port: int, home: Path, user: str | None = None,
            stop: signal.Signals = signal.SIGINT) -> Iterator[Server]:
    """A server that is stopped with SIGTERM is only asked whether it listens."""
    with (home / "server.log").open("ab") as log:
        server = Server(port, subprocess.Popen(command, stdout=log, stderr=log, user=user, cwd=home))
    try:
        deadline = time.monotonic() + START_TIMEOUT_S
        while not answers(server, stop == signal.SIGTERM):
            if server.process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command[0]} did not start:\n{(home / 'server.log').read_text()}")
            time.sleep(0.002)
        yield server
    finally:
        server.process.send_signal(stop)
        server.process.wait()


def options(settings: dict[str, str]) -> list[str]:
    chosen = {"shared_buffers": "1GB", "max_wal_size": "4GB", "unix_socket_directories": "", **settings}
    return [word for name, value in chosen.items() for word in ("-c", f"{name}={value}")]


@contextmanager
def rigor_in(home: Path, **settings: str) -> Iterator[Server]:
    port = free_port()
    command = [str(RIGOR), "serve", "--data", "data", "--port", str(port), "--auth", "trust"]
    with running(command + options(settings), port, home) as server:
        yield server


@contextmanager
def rigor(**settings: str) -> Iterator[Server]:
    with folder() as home, rigor_in(home, **settings) as server:
        yield server


@contextmanager
def postgres(**settings: str) -> Iterator[Server]:
    user, port = unprivileged("postgres"), free_port()
    with folder(user) as home:
        subprocess.run([POSTGRES_BIN / "initdb", "data", "-U", "postgres", "-A", "trust", "--locale=C"],
                       user=user, cwd=home, check=True, capture_output=True)
        command = [str(POSTGRES_BIN / "postgres"), "-D", "data", "-p", str(port), "-h", "127.0.0.1"]
        with running(command + options({"max_connections": "1100", **settings}), port, home, user) as server:
            yield server


@contextmanager
def mariadb() -> Iterator[Server]:
    """At SERIALIZABLE, with the database `test` open to anyone."""
    user, port = unprivileged("mysql"), free_port()
    with folder(user) as home:
        common = ["--no-defaults", f"--datadir={home}/data", "--innodb-log-file-size=1G"]
        subprocess.run(["mariadb-install-db", *common], user=user, cwd=home, check=True, capture_output=True)
        command = ["/usr/sbin/mariadbd", *common, f"--port={port}", "--bind-address=127.0.0.1",
                   f"--socket={home}/socket", "--skip-grant-tables", "--innodb-buffer-pool-size=1G",
                   "--innodb-flush-log-at-trx-commit=1", "--transaction-isolation=SERIALIZABLE"]
        with running(command, port, home, user, signal.SIGTERM) as server:
            yield server


@contextmanager
def ceiling() -> Iterator[Server]:
    port = free_port()
    command = [str(BUILD / "bench_ceiling"), str(port)]
    with folder() as home, running(command, port, home, stop=signal.SIGTERM) as server:
        yield server
