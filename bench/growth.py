"""How the cost of an operation grows: Rigor with ten times as much of something, beside itself."""
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import servers
from contests import Contest, bank
from loads import Sample, builtin_script, output_of, pgbench, recording, timed
from servers import POSTGRES_BIN, RIGOR, Server

# Each takes one predicate lock, on rows that nobody writes.
PREDICATES = {"an indexed value": "owner = -{0}", "a range of keys": "id between -{0}9 and -{0}0",
              "an open range": "id < -{0}", "a value with no index": "topic = -{0}"}
BEGIN = "begin isolation level serializable;"
LOOKUP = ("select attname, format_type(atttypid, atttypmod) from pg_class c join pg_attribute on attrelid = "
          "c.oid where relname = 't77' and pg_table_is_visible(c.oid) and attnum > 0 order by attnum")


def tenfold(name: str, unit: str, size: int, trial: Callable[[int], Sample]) -> Contest:
    return Contest(name.format(f"{size:,}"), unit, partial(trial, size),
                   {f"Rigor, {size // 10:,}": partial(trial, size // 10)})


def beside_idle_connections(server: Server, seconds: int, count: int) -> Sample:
    idle = [server.connect() for _ in range(count)]
    sample = pgbench(server, "rows1000000", builtin_script("select-only"), seconds)
    for connection in idle:
        connection.close()
    return sample


def beside_predicates(server: Server, condition: str, count: int, transactions: int = 10) -> Sample:
    """The locks are spread over several transactions, so that none escalates."""
    server.sql("drop table if exists note; create table note (id int primary key, owner int, topic int);"
               "create index on note (owner)")
    readers = [server.connect() for _ in range(transactions)]
    for first, reader in enumerate(readers, 1):
        numbers = range(first, count + 1, transactions)
        scans = (f"select from note where {condition.format(n)};" for n in numbers)
        reader.cursor().execute(BEGIN + "".join(scans))
    inserts = f"{BEGIN} insert into note select i, i, i from generate_series(1, 20000) i; commit"
    sample = timed(partial(server.sql, inserts))
    for reader in readers:
        reader.close()
    return sample


def look_up_table(server: Server, tables: int) -> Sample:
    with closing(server.connect(f"tables{tables}")) as connection:
        cursor = connection.cursor()
        return timed(lambda: [cursor.execute(LOOKUP) for _ in range(1000)])


def audit(home: Path, transactions: int) -> Sample:
    """Fails if it finds a race."""
    return timed(partial(output_of, RIGOR, "audit", home / str(transactions)))


def growth_contests(seconds: int) -> Iterator[Contest]:
    with servers.rigor() as ours, servers.folder() as home:
        bank("rows1000000", 10, ours)
        bank("rows100000", 1, ours)
        select = partial(pgbench, ours, script=builtin_script("select-only"), seconds=seconds)
        yield tenfold("select-only on {} rows", "tps", 1_000_000,
                      lambda rows: select(f"rows{rows}", scale=rows // 100_000))
        yield tenfold("select-only beside {} idle connections", "tps", 10_000,
                      partial(beside_idle_connections, ours, seconds))
        for name, condition in PREDICATES.items():
            yield tenfold(f"20,000 inserts beside {{}} predicate locks, each on {name}", "ms", 10_000,
                          partial(beside_predicates, ours, condition))

        for tables in (500, 5000):
            ours.sql(f"create database tables{tables}")
            ours.sql("".join(f"create table t{n} (id int primary key, name text);" for n in range(tables)),
                     f"tables{tables}")
        yield tenfold("1,000 lookups of one of {} tables", "ms", 5000, partial(look_up_table, ours))

        for transactions in (16_000, 160_000):
            with recording(ours, home / str(transactions)):
                output_of(POSTGRES_BIN / "pgbench", "-n", "-M", "prepared", "-c", "32", "-j", "2",
                          "-t", str(transactions // 32), ours.address("rows1000000"))
        yield tenfold("audit of {} TPC-B transactions", "ms", 160_000, partial(audit, home))
