#!/usr/bin/env python3
"""Runs that are too long for the tests. Each prints its figures, and exits with 1 if a promise is broken.

interest  one UPDATE of a table far larger than memory: committed, crashed half way, and committed again
level     pgbench with snapshots coming and going: disk and memory level off, a backup taken meanwhile
          adds up, and so does the folder after kill -9
"""

import argparse
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MEGABYTE = 1 << 20
MAX_INTEREST_MEGABYTES = 250
MAX_SLOWDOWN = 1.5
MAX_LATE_GROWTH = 1.1

TOTALS = """SELECT (SELECT sum(abalance) FROM pgbench_accounts), (SELECT sum(tbalance) FROM pgbench_tellers),
    (SELECT sum(bbalance) FROM pgbench_branches), (SELECT sum(delta) FROM pgbench_history)"""
# Folds the history into one row, so that the data stays the same size and the totals still agree.
FOLD_HISTORY = """BEGIN; LOCK pgbench_history; WITH old AS (DELETE FROM pgbench_history RETURNING delta)
    INSERT INTO pgbench_history (delta) SELECT sum(delta) FROM old; COMMIT"""


def require(condition: bool, promise: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {promise}")


class Server:
    """A server on loopback. Leaving the `with` block kills it."""

    def __init__(self, options: argparse.Namespace, folder: Path, *settings: str) -> None:
        self.folder = folder
        self.log = folder.with_suffix(".log")
        self.port = str(options.port or self.free_port())
        self.address = ["-h", "127.0.0.1", "-p", self.port, "-U", "postgres"]
        self.refused_while_recovering = False
        command = [options.rigor, "serve", "--data", str(folder), "--port", self.port, "--auth", "trust"]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command + [f"-c{setting}" for setting in settings], stderr=log)

    @staticmethod
    def free_port() -> int:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            return int(probe.getsockname()[1])

    def __enter__(self) -> "Server":
        while status := subprocess.run(["pg_isready", "-q", *self.address]).returncode:
            require(self.process.poll() is None, f"the server starts: {self.log.read_text()}")
            self.refused_while_recovering |= status == 1
            time.sleep(0.2)
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()

    def send(self, sql: str) -> "subprocess.Popen[str]":
        return subprocess.Popen(["psql", "-XAtq", *self.address, "-c", sql], text=True,
                                stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    def run(self, sql: str) -> str:
        client = self.send(sql)
        output = client.communicate()[0].strip()
        require(client.returncode == 0, f"{sql}: {output}")
        return output

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self, field: str) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition(field + ":")[2].split()[0]) / 1024

    def measure(self, name: str, sql: str) -> float:
        """Returns the server's CPU seconds, which other work on the machine disturbs less than the clock."""
        start, cpu_start = time.monotonic(), self.cpu_seconds()
        self.run(sql)
        cpu = self.cpu_seconds() - cpu_start
        print(f"  {name}: {time.monotonic() - start:.1f} s, {cpu:.1f} s of CPU")
        return cpu


def check_folder(options: argparse.Namespace, folder: Path) -> None:
    require(subprocess.run([options.rigor, "check", str(folder)]).returncode == 0, f"{folder} is sound")


def pay_interest(options: argparse.Namespace, folder: Path, accounts: int) -> float:
    """Returns the CPU seconds that the UPDATE takes for each row."""
    print(f"{accounts:,} accounts")
    update = "UPDATE accounts SET balance = balance * 1.01"
    balances = "SELECT min(balance), max(balance), count(*) FROM accounts"
    with Server(options, folder, "shared_buffers=64MB") as server:
        server.run("CREATE TABLE accounts (id int PRIMARY KEY, owner text, balance numeric(14, 2))")
        server.measure("load", "INSERT INTO accounts SELECT n, 'customer ' || n, 10000 "
                               f"FROM generate_series(1, {accounts}) n")
        server.run("CHECKPOINT")
        cpu = server.measure("update", update)
        server.run("CHECKPOINT")
        half_way = server.cpu_seconds() + cpu / 2
        client = server.send(update)
        while server.cpu_seconds() < half_way and client.poll() is None:
            time.sleep(0.02)
        peak = server.megabytes("VmHWM")
    require(client.wait() != 0, "the crash comes before the commit")

    start = time.monotonic()
    with Server(options, folder, "shared_buffers=64MB") as server:
        seconds = time.monotonic() - start
        print(f"  recovery: {seconds:.1f} s, {server.cpu_seconds():.1f} s of CPU")
        log = server.log.read_text()
        require("rolled back transaction" in log, "recovery names what it rolls back")
        require(seconds < 5 or "% done" in log, "recovery shows its progress")
        require(seconds < 5 or server.refused_while_recovering, "clients get 57P03 during recovery")
        require(server.run(balances) == f"10100.00|10100.00|{accounts}", "the crashed update is undone")
        cpu = min(cpu, server.measure("update again", update))
        require(server.run(balances) == f"10201.00|10201.00|{accounts}", "the next update commits")
        peak = max(peak, server.megabytes("VmHWM"))
    print(f"  peak memory: {peak:.0f} MB; {1e6 * cpu / accounts:.2f} microseconds of CPU for each row")
    require(peak < MAX_INTEREST_MEGABYTES, f"memory stays under {MAX_INTEREST_MEGABYTES} MB")
    return cpu / accounts


def run_interest(options: argparse.Namespace, scratch: Path) -> None:
    small = pay_interest(options, scratch / "small", options.accounts // 10)
    large = pay_interest(options, scratch / "large", options.accounts)
    print(f"ten times the rows: {large / small:.2f} times as long for each")
    require(large <= MAX_SLOWDOWN * small, f"the time for each row is within {MAX_SLOWDOWN} times")


def require_totals_agree(server: Server, what: str) -> None:
    totals = server.run(TOTALS)
    require(len(set(totals.split("|"))) == 1, f"the totals of {what} agree: {totals}")


def sample_sizes(server: Server) -> dict[str, float]:
    log_files = len(list((server.folder / "wal").glob("*.log")))
    return {"trees": (server.folder / "trees").stat().st_size / MEGABYTE, "log": 16 * log_files,
            "memory": server.megabytes("VmRSS")}


def hold_snapshots(server: Server, pgbench: "subprocess.Popen[str]") -> list[dict[str, float]]:
    """Until pgbench ends. Returns the sizes in megabytes after each snapshot."""
    samples: list[dict[str, float]] = []
    while pgbench.poll() is None:
        seconds = 1 + len(samples) % 8
        seen = server.run(f"BEGIN READ ONLY; {TOTALS}; SELECT pg_sleep({seconds}); {TOTALS}; END")
        require(len(set(re.findall(r"-?\d+", seen))) == 1, f"a snapshot adds up and stands still: {seen}")
        samples.append(sample_sizes(server))
        server.run(FOLD_HISTORY)
    return samples


def run_level(options: argparse.Namespace, scratch: Path) -> None:
    settings = ["shared_buffers=32MB", "max_wal_size=32MB"]
    with Server(options, scratch / "data", *settings) as server:
        subprocess.run(["pgbench", "-iq", "-s", "4", *server.address], check=True, capture_output=True)
        load = ["pgbench", "-n", "-c", "8", "-M", "prepared", "-R", str(options.rate), *server.address, "-T"]
        pgbench = subprocess.Popen(load + [str(options.seconds)], stdout=subprocess.PIPE, text=True)
        samples = hold_snapshots(server, pgbench)
        print(*re.findall(r"^(?:tps|number of (?:transactions a|failed)).*", pgbench.communicate()[0], re.M),
              sep="\n")
        require(pgbench.returncode == 0, "pgbench succeeds")

        pgbench = subprocess.Popen(load + ["600"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        time.sleep(2)
        subprocess.run([options.rigor, "backup", "-q", "--data", server.folder, scratch / "copy"], check=True)
    pgbench.wait()
    for name, what in ("copy", "the backup"), ("data", "the killed server"):
        check_folder(options, scratch / name)
        with Server(options, scratch / name) as server:
            require_totals_agree(server, what)
        print(f"the totals of {what} agree")

    quarters = [samples[i * len(samples) // 4:(i + 1) * len(samples) // 4] for i in range(4)]
    for name in samples[0]:
        peaks = [max(sample[name] for sample in quarter) for quarter in quarters]
        print(f"{name}, the most in each quarter of the run:", *(f"{peak:.0f} MB" for peak in peaks))
        require(peaks[-1] <= MAX_LATE_GROWTH * max(peaks[:-1]), f"{name} levels off")


def main() -> None:
    runs = {"interest": run_interest, "level": run_level}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("run", choices=runs)
    parser.add_argument("--rigor", default="build/rigor", help="the server program")
    parser.add_argument("--port", type=int, help="default: any free one")
    parser.add_argument("--accounts", type=int, default=10_000_000, help="for interest")
    parser.add_argument("--seconds", type=int, default=600, help="for level")
    parser.add_argument("--rate", type=int, default=1000, help="transactions a second, for level")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="rigor-endurance-") as scratch:
        runs[options.run](options, Path(scratch))


if __name__ == "__main__":
    main()
