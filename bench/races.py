#!/usr/bin/python3 -B
"""Runs races on a freshly started Rigor, with no retry. Exits with 1 if a transaction or a check fails.

    bench/races.py max_plus_one --clients 64 --seconds 3
    bench/races.py max_plus_one --postgres
    RIGOR_BINARY=/tmp/rigor bench/races.py --set deadlock_policy=wound_wait

A race is a pgbench script with a line "-- check: QUERY", and a setup.sql beside it.
"""
import argparse
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import servers
from contests import POSTGRES_SERIALIZABLE, Contest
from loads import HERE, Sample, pgbench
from report import figure, quotient
from servers import Server

CLIENTS = 16
CROWDS = (64, 256)
CHECK_PREFIX = "-- check:"


def races_in(folder: Path) -> list[Path]:
    return sorted(script for script in folder.glob("*.sql") if script.name != "setup.sql")


def run_race(server: Server, race: Path, seconds: int, clients: int, retry: bool = False,
             level: str | None = None, mode: str = "prepared") -> Sample:
    script = race.read_text()
    check = next(line for line in script.splitlines() if line.startswith(CHECK_PREFIX))
    server.sql("drop database if exists race")
    server.sql("create database race")
    server.sql(race.with_name("setup.sql").read_text(), "race")
    sample = pgbench(server, "race", script, seconds, mode=mode, clients=clients, level=level, retry=retry,
                     may_fail=True)
    sample.check = bool(server.sql(check.removeprefix(CHECK_PREFIX), "race"))
    return sample


def run_cold(race: Path, seconds: int, clients: int) -> Sample:
    """Rigor learns from what it runs, so each run has a server of its own."""
    with servers.rigor() as server:
        return run_race(server, race, seconds, clients)


def race_contests(seconds: int) -> Iterator[Contest]:
    with servers.postgres() as theirs:
        for race in races_in(HERE / "races"):
            ours = partial(run_cold, race, seconds)
            retrying = partial(run_race, theirs, race, seconds, CLIENTS, retry=True, level="serializable")
            yield Contest(f"race: {race.stem.replace('_', ' ')}", "tps", partial(ours, CLIENTS),
                          {POSTGRES_SERIALIZABLE: retrying,
                           **{f"Rigor, {clients} clients": partial(ours, clients) for clients in CROWDS}})


def find_races(name: str) -> list[Path]:
    for path in Path(name), HERE / "races" / f"{name}.sql":
        if path.exists():
            return races_in(path) if path.is_dir() else [path]
    sys.exit(f"no race {name}; there are: {' '.join(race.stem for race in races_in(HERE / 'races'))}")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("races", nargs="*", default=[str(HERE / "races")],
                        help="names in bench/races, or paths of scripts or folders; by default all")
    parser.add_argument("--clients", type=int, nargs="+", default=[CLIENTS])
    parser.add_argument("--seconds", type=int, default=3)
    parser.add_argument("--mode", choices=("simple", "extended", "prepared"), default="prepared")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting of Rigor")
    parser.add_argument("--postgres", nargs="?", const="serializable",
                        choices=("serializable", "read committed"),
                        help="run PostgreSQL too, with retries; by default at serializable")
    return parser.parse_args()


def describe(sample: Sample) -> str:
    p99_ms = "-" if sample.p99_ms is None else figure(sample.p99_ms)
    return (f"{sample.value:8,.0f} tps  p99 {p99_ms:>5} ms {sample.failed:7,} failed  "
            f"check {str(sample.check).lower()}")


def main() -> None:
    arguments = parse_arguments()
    settings = dict(setting.split("=", 1) for setting in arguments.set)
    won = True
    for race in [race for name in arguments.races for race in find_races(name)]:
        for clients in arguments.clients:
            run = partial(run_race, race=race, seconds=arguments.seconds, clients=clients,
                          mode=arguments.mode)
            with servers.rigor(**settings) as server:
                ours = run(server)
            print(f"{race.stem:24}{clients:4} clients {describe(ours)}", flush=True)
            won = won and not ours.failed and bool(ours.check)
            if arguments.postgres:
                with servers.postgres() as server:
                    theirs = run(server, retry=True, level=arguments.postgres)
                ratio = figure(quotient(ours.value, theirs.value))
                print(f"{'  PostgreSQL':36} {describe(theirs)}  Rigor is {ratio}×", flush=True)
    sys.exit(0 if won else 1)


if __name__ == "__main__":
    main()
