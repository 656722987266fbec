#!/usr/bin/python3
"""Sends seeded random expressions and queries to Rigor and to PostgreSQL 15, and reports where their values,
result types, column names or SQLSTATEs differ."""

import argparse
import collections
import contextlib
import random
import sys

from expressions import ExpressionMaker
from forms import load_forms
from indexes import IndexCaseMaker
from known import known_difference
from queries import QueryMaker
from servers import Session, start_postgres, start_rigor
from values import ZONES

CASES_PER_ROUND = 1000
INDEX_SHARE = 0.15  # Of the queries and writes.
SETTINGS = {
    "timezone": ZONES,
    "intervalstyle": ["postgres"] * 5 + ["postgres_verbose", "sql_standard", "iso_8601"],
    "datestyle": ["ISO, MDY"] * 3 + ["ISO, DMY", "ISO, YMD"],
    "bytea_output": ["hex", "hex", "escape"],
    "extra_float_digits": ["1", "1", "1", "0"],
}


class Comparison:
    """Plays rounds on two sessions. A round has its own tables and settings, which its seed decides."""

    def __init__(self, rigor, postgres, query_share=0.3):
        self.rigor = rigor
        self.postgres = postgres
        self.query_share = query_share
        self.forms = load_forms(postgres)
        self.tally = collections.Counter()
        self.differences = []
        self.place = ""

    def on_both(self, statements):
        for statement in statements:
            self.postgres.fetch(statement)
            self.rigor.fetch(statement)

    def agree(self, case):
        return self.postgres.run(case) == self.rigor.run(case)

    def check(self, case):
        """Gives the outcome, if the servers agree on it."""
        expected, got = self.postgres.run(case), self.rigor.run(case)
        if got == expected:
            self.tally["same error" if got.sqlstate else "same result"] += 1
            return got
        known = known_difference(case, expected, got, self.agree)
        self.tally[f"known: {known}" if known else "DIFFERENT"] += 1
        if not known:
            self.differences.append(f"-- {self.place}\n{case};\n  PostgreSQL: {expected}\n  Rigor: {got}")
        return None

    def play_round(self, seed, cases=CASES_PER_ROUND):
        rng = random.Random(seed)
        expressions, queries = ExpressionMaker(rng, self.forms, self.postgres), QueryMaker(rng)
        indexes = IndexCaseMaker(rng)
        settings = [f"set {name} = '{rng.choice(values)}'" for name, values in SETTINGS.items()]
        self.place = f"seed {seed}: {'; '.join(settings)}"
        self.on_both(["drop schema public cascade", "create schema public", "set jit = off", *settings,
                      *expressions.set_up(), *queries.set_up(), *indexes.set_up()])
        end = self.tally.total() + cases
        while self.tally.total() < end:
            statements = indexes if rng.random() < INDEX_SHARE else queries
            (statements if rng.random() < self.query_share else expressions).next_case(self.check)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the first round; each next round adds 1")
    parser.add_argument("--cases", type=int, default=20000, help=f"{CASES_PER_ROUND} make a round")
    parser.add_argument("--query-share", type=float, default=0.3, help="the rest are expressions")
    parser.add_argument("--rigor", default="build/rigor", help="the program to start")
    parser.add_argument("--rigor-port", type=int, help="use a running Rigor that trusts postgres")
    parser.add_argument("--postgres-port", type=int, help="use a running PostgreSQL with the C locale")
    options = parser.parse_args()
    with contextlib.ExitStack() as stack:
        ports = [options.rigor_port or stack.enter_context(start_rigor(options.rigor)),
                 options.postgres_port or stack.enter_context(start_postgres())]
        comparison = Comparison(*(stack.enter_context(Session(port)) for port in ports), options.query_share)
        for seed, done in enumerate(range(0, options.cases, CASES_PER_ROUND), options.seed):
            try:
                comparison.play_round(seed, min(CASES_PER_ROUND, options.cases - done))
            finally:
                while comparison.differences:
                    print(comparison.differences.pop(0), flush=True)
    print(f"{comparison.tally.total()} cases from seed {options.seed}")
    for verdict, count in comparison.tally.most_common():
        print(f"{count:8} {verdict}")
    return 1 if comparison.tally["DIFFERENT"] else 0


if __name__ == "__main__":
    sys.exit(main())
