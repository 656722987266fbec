"""Measures Rigor beside its peers. They take turns, so only ratios within one run mean anything."""
import argparse
import resource
from collections.abc import Callable, Iterator
from pathlib import Path

import contests
from catalogs import catalog_contests
from contests import Contest
from growth import growth_contests
from interference import interference_contests, queue_contests
from races import race_contests
from report import HEADER, Outcome, chart, table_rows

GROUPS: dict[str, Callable[[int], Iterator[Contest]]] = {
    "pgbench": contests.pgbench_contests,
    "contention": contests.contention_contests,
    "races": race_contests,
    "interference": interference_contests,
    "queues": queue_contests,
    "sysbench": contests.sysbench_contests,
    "tpcc": contests.tpcc_contests,
    "bulk": contests.bulk_contests,
    "long-statements": contests.long_statement_contests,
    "catalogs": catalog_contests,
    "small-pool": contests.small_pool_contests,
    "footprint": contests.footprint_contests,
    "recording": contests.recording_contests,
    "growth": growth_contests,
}


def hold(contest: Contest, rounds: int) -> Outcome:
    trials = {"Rigor": contest.rigor, **contest.others}
    outcome = Outcome(contest.name, contest.unit, {server: [] for server in trials})
    for _ in range(rounds):
        for server, trial in trials.items():
            outcome.samples[server].append(trial())
    return outcome


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=GROUPS, help="groups to run")
    parser.add_argument("--match", default="", metavar="TEXT", help="run only work with this in its name")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=5, help="of each turn of a load")
    parser.add_argument("--chart", type=Path, help="SVG file to write")
    arguments = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    print(HEADER)
    outcomes = []
    for group in arguments.only:
        for contest in GROUPS[group](arguments.seconds):
            if arguments.match not in contest.name:
                continue
            outcomes.append(hold(contest, arguments.rounds))
            print(table_rows(outcomes[-1]), flush=True)
    if arguments.chart:
        arguments.chart.write_text(chart(outcomes))


if __name__ == "__main__":
    main()
