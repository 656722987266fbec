#!/usr/bin/python3 -B
"""Runs that are too long for the tests. Each prints its figures, and exits with 1 if a promise is broken.

interest  one UPDATE of a table far larger than memory: committed, crashed half way, and committed again
level     pgbench with snapshots coming and going: disk and memory level off, a backup taken meanwhile
          adds up, and so does the folder after kill -9
"""

import argparse
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import servers
from loads import fill, output_of, require_totals
from servers import POSTGRES_BIN, RIGOR, Server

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


def psql(server: Server, sql: str) -> list[str]:
    return [str(POSTGRES_BIN / "psql"), "-XAtq", server.address(), "-c", sql]


def cpu_seconds(server: Server) -> float:
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(server: Server, field: str) -> float:
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.partition(field + ":")[2].split()[0]) / 1024


def measure(server: Server, name: str, sql: str) -> float:
    """Returns the server's CPU seconds, which other work on the machine disturbs less than the clock."""
    start, cpu_start = time.monotonic(), cpu_seconds(server)
    server.sql(sql)
    cpu = cpu_seconds(server) - cpu_start
    print(f"  {name}: {time.monotonic() - start:.1f} s, {cpu:.1f} s of CPU")
    return cpu


def pay_interest(home: Path, accounts: int) -> float:
    """Returns the CPU seconds that the UPDATE takes for each row."""
    print(f"{accounts:,} accounts")
    update = "UPDATE accounts SET balance = balance * 1.01"
    balances = "SELECT concat_ws(' ', min(balance), max(balance), count(*)) FROM accounts"
    with servers.rigor_in(home, shared_buffers="64MB", max_wal_size="1GB") as server:
        server.sql("CREATE TABLE accounts (id int PRIMARY KEY, owner text, balance numeric(14, 2))")
        measure(server, "load", "INSERT INTO accounts SELECT n, 'customer ' || n, 10000 "
                                f"FROM generate_series(1, {accounts}) n")
        server.sql("CHECKPOINT")
        cpu = measure(server, "update", update)
        server.sql("CHECKPOINT")
        half_way = cpu_seconds(server) + cpu / 2
        client = subprocess.Popen(psql(server, update), stderr=subprocess.DEVNULL)
        while cpu_seconds(server) < half_way and client.poll() is None:
            time.sleep(0.02)
        peak = megabytes(server, "VmHWM")
        server.process.kill()
    require(client.wait() != 0, "the crash comes before the commit")

    start = time.monotonic()
    with servers.rigor_in(home, shared_buffers="64MB", max_wal_size="1GB") as server:
        seconds = time.monotonic() - start
        print(f"  recovery: {seconds:.1f} s, {cpu_seconds(server):.1f} s of CPU")
        log = (home / "server.log").read_text()
        require("rolled back transaction" in log, "recovery names what it rolls back")
        require(seconds < 3 or "% done" in log, "recovery shows its progress")
        require("starting up" in server.last_refusal, "clients get 57P03 during recovery")
        require(server.sql(balances) == f"10100.00 10100.00 {accounts}", "the crashed update is undone")
        cpu = min(cpu, measure(server, "update again", update))
        require(server.sql(balances) == f"10201.00 10201.00 {accounts}", "the next update commits")
        peak = max(peak, megabytes(server, "VmHWM"))
    print(f"  peak memory: {peak:.0f} MB; {1e6 * cpu / accounts:.2f} microseconds of CPU for each row")
    require(peak < MAX_INTEREST_MEGABYTES, f"memory stays under {MAX_INTEREST_MEGABYTES} MB")
    return cpu / accounts


def run_interest(options: argparse.Namespace, first: Path, second: Path) -> None:
    small = pay_interest(first, options.accounts // 10)
    large = pay_interest(second, options.accounts)
    print(f"ten times the rows: {large / small:.2f} times as long for each")
    require(large <= MAX_SLOWDOWN * small, f"the time for each row is within {MAX_SLOWDOWN} times")


def hold_snapshots(server: Server, data: Path, pgbench: "subprocess.Popen[str]") -> list[dict[str, float]]:
    """Until pgbench ends. Returns the sizes in megabytes after each snapshot."""
    samples: list[dict[str, float]] = []
    while pgbench.poll() is None:
        pause = f"SELECT pg_sleep({1 + len(samples) % 8})"
        seen = output_of(*psql(server, f"BEGIN READ ONLY; {TOTALS}; {pause}; {TOTALS}; END"))
        require(len(set(re.findall(r"-?\d+", seen))) == 1, f"a snapshot adds up and stands still: {seen}")
        samples.append({"trees": (data / "trees").stat().st_size / MEGABYTE,
                        "log": sum(file.stat().st_size for file in data.glob("wal/*.log")) / MEGABYTE,
                        "memory": megabytes(server, "VmRSS")})
        server.sql(FOLD_HISTORY)
    return samples


def run_level(options: argparse.Namespace, home: Path, copy: Path) -> None:
    with servers.rigor_in(home, shared_buffers="32MB", max_wal_size="32MB") as server:
        fill(server, "postgres", 4)
        load = [str(POSTGRES_BIN / "pgbench"), server.address(), "-n", "-c", "8", "-M", "prepared",
                "-R", str(options.rate), "-T"]
        pgbench = subprocess.Popen(load + [str(options.seconds)], stdout=subprocess.PIPE, text=True)
        samples = hold_snapshots(server, home / "data", pgbench)
        print(*re.findall(r"^(?:tps|number of (?:transactions a|failed)).*", pgbench.communicate()[0], re.M),
              sep="\n")
        require(pgbench.returncode == 0, "pgbench succeeds")

        with subprocess.Popen(load + ["600"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            try:
                time.sleep(2)
                output_of(RIGOR, "backup", "-q", "--data", home / "data", copy / "data")
            finally:
                server.process.kill()
    for folder, what in (copy, "the backup"), (home, "the killed server"):
        output_of(RIGOR, "check", folder / "data")
        with servers.rigor_in(folder) as server:
            require_totals(server, "postgres", "abalance", "tbalance", "bbalance")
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
    parser.add_argument("--accounts", type=int, default=10_000_000, help="for interest")
    parser.add_argument("--seconds", type=int, default=600, help="for level")
    parser.add_argument("--rate", type=int, default=1000, help="transactions a second, for level")
    options = parser.parse_args()
    with servers.folder() as first, servers.folder() as second:
        runs[options.run](options, first, second)


if __name__ == "__main__":
    main()
