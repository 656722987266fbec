"""Runs one load against one server, and checks what it left behind."""
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from servers import BUILD, POSTGRES_BIN, Server

HERE = Path(__file__).resolve().parent
CLIENTS = 32
SYSBENCH_ROWS = 100_000
HANG_S = 120  # A server that keeps a client waiting this long has hung.
PGBENCH_LOST_CLIENTS = 2  # Its exit status.


@dataclass
class Sample:
    value: float
    p99_ms: float | None = None
    retries: float | None = None  # For each commit.
    failed: int | None = None  # Transactions that ended in an error and were not retried.
    check: bool | None = None  # Whether the data was right afterwards.


def output_of(*command: str | Path, level: str | None = None, statuses: Container[int] = (0,),
              timeout_s: float | None = None) -> str:
    environment = dict(os.environ)
    if level:
        environment["PGOPTIONS"] = "-c default_transaction_isolation=" + level.replace(" ", r"\ ")
    result = subprocess.run(command, env=environment, text=True, capture_output=True, check=False,
                            timeout=timeout_s)
    if result.returncode not in statuses:
        raise RuntimeError(f"{command[0]} failed:\n{result.stdout}{result.stderr}")
    return result.stdout + result.stderr


def number_after(label: str, text: str) -> float:
    found = re.search(label + r"\s*([\d.]+)", text)
    if not found:
        raise RuntimeError(f"no '{label}' in:\n{text}")
    return float(found[1])


def timed(work: Callable[[], object]) -> Sample:
    start = time.perf_counter()
    work()
    return Sample((time.perf_counter() - start) * 1000)


def p99(values: list[float]) -> float:
    return sorted(values)[len(values) * 99 // 100]


def fill(server: Server, database: str, scale: int) -> None:
    output_of(POSTGRES_BIN / "pgbench", "-i", "-q", "-s", str(scale), server.address(database))


def builtin_script(name: str) -> str:
    return output_of(POSTGRES_BIN / "pgbench", f"--show-script={name}")


def pgbench(server: Server, database: str, script: str, seconds: int, scale: int = 10, mode: str = "prepared",
            clients: int = CLIENTS, level: str | None = None, retry: bool = True,
            may_fail: bool = False) -> Sample:
    """`retry` is for deadlocks and serialization failures. Any other error ends its client, and raises unless
    `may_fail`, which counts the failures of both kinds instead."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "script").write_text(script)
        report = output_of(POSTGRES_BIN / "pgbench", "-n", "-f", folder / "script", "-D", f"scale={scale}",
                           "-M", mode, "-c", str(clients), "-j", str(min(clients, 2)), "-T", str(seconds),
                           f"--max-tries={0 if retry else 1}", "--log", f"--log-prefix={folder}/log",
                           "--sampling-rate=0.2", server.address(database), level=level,
                           statuses=(0, PGBENCH_LOST_CLIENTS) if may_fail else (0,),
                           timeout_s=seconds + HANG_S)
        fields = [line.split()[2] for log in folder.glob("log*") for line in log.read_text().splitlines()]
    latencies_ms = [int(field) / 1000 for field in fields if field.isdigit()]
    commits = number_after("actually processed:", report)
    sample = Sample(number_after("tps =", report) if commits else 0)
    if latencies_ms:
        sample.p99_ms = p99(latencies_ms)
    if retry and commits:
        sample.retries = number_after("total number of retries:", report) / commits
    if may_fail:
        sample.failed = count_failures(report, retry)
    return sample


def count_failures(report: str, retry: bool) -> int:
    """With retries, what pgbench calls failed is only what was still being retried when time ran out."""
    lost_clients = re.findall(r"client \d+ (?:script \d+ )?aborted.*", report)
    if lost_clients:
        print(f"pgbench lost {len(lost_clients)} clients; {lost_clients[0]}", file=sys.stderr)
    found = None if retry else re.search(r"number of failed transactions: (\d+)", report)
    return len(lost_clients) + (int(found[1]) if found else 0)


@contextmanager
def recording(server: Server, file: Path) -> Iterator[None]:
    server.sql(f"set record_history = '{file}'")
    yield
    server.sql("reset record_history")


def require_totals(server: Server, database: str, *balances: str) -> None:
    """Each of the balances of pgbench's tables must add up to what the history says."""
    tables = {"abalance": "accounts", "tbalance": "tellers", "bbalance": "branches"}
    moved = server.sql("select coalesce(sum(delta), 0) from pgbench_history", database)
    for balance in balances:
        total = server.sql(f"select sum({balance}) from pgbench_{tables[balance]}", database)
        if total != moved:
            raise RuntimeError(f"{balance} adds up to {total}, but the history to {moved}")


def sysbench_command(server: Server, driver: str) -> list[str]:
    user, database = ("root", "test") if driver == "mysql" else ("postgres", "postgres")
    return ["sysbench", "oltp_read_write", f"--db-driver={driver}", f"--{driver}-host=127.0.0.1",
            f"--{driver}-port={server.port}", f"--{driver}-user={user}", f"--{driver}-db={database}",
            "--tables=4", f"--table-size={SYSBENCH_ROWS}", "--rand-type=uniform"]


def sysbench(server: Server, driver: str, seconds: int) -> Sample:
    report = output_of(*sysbench_command(server, driver), f"--threads={CLIENTS}", f"--time={seconds}",
                       "--percentile=99", "run")
    commits = number_after("transactions:", report)
    return Sample(commits / number_after("total time:", report), number_after("99th percentile:", report),
                  number_after("ignored errors:", report) / commits)


def tpcc(server: Server, database: str, seconds: int) -> Sample:
    report = output_of(BUILD / "bench_tpcc", server.address(database), str(CLIENTS), str(seconds))
    if violations := server.sql((HERE / "tpcc/violations.sql").read_text(), database):
        raise RuntimeError(f"{violations} rows break TPC-C's consistency conditions")
    tps, p99_ms, retries = map(float, report.split())
    return Sample(tps, p99_ms, retries)
