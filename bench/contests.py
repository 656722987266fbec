"""What is measured. Each group starts its servers and yields contests while they run."""
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

import psycopg2
import servers
from loads import (HERE, Sample, builtin_script, fill, output_of, pgbench, recording, require_totals,
                   sysbench, sysbench_command, timed, tpcc)
from servers import Server

POSTGRES = "PostgreSQL"
POSTGRES_SERIALIZABLE = "PostgreSQL SERIALIZABLE"
Trial = Callable[[], Sample]


@dataclass
class Contest:
    name: str
    unit: str  # More is better for "tps", and less for the others.
    rigor: Trial
    others: dict[str, Trial]


def paired(name: str, unit: str, ours: Server, theirs: Server, trial: Callable[[Server], Sample],
           **more: Trial) -> Contest:
    return Contest(name, unit, partial(trial, ours), {POSTGRES: partial(trial, theirs), **more})


def bank(database: str, scale: int, *all_servers: Server) -> None:
    for server in all_servers:
        server.sql(f"create database {database}")
        fill(server, database, scale)
        server.sql("checkpoint")


def pgbench_contests(seconds: int) -> Iterator[Contest]:
    with servers.rigor() as ours, servers.postgres() as theirs, servers.ceiling() as ceiling:
        bank("ten", 10, ours, theirs)
        run = partial(pgbench, database="ten", seconds=seconds)
        for mode in ("simple", "prepared"):
            trial = partial(run, script=builtin_script("select-only"), mode=mode)
            yield paired(f"select-only, {mode}", "tps", ours, theirs, trial, ceiling=partial(trial, ceiling))
        tpcb = partial(run, script=builtin_script("tpcb-like"))
        yield paired("TPC-B, scale 10", "tps", ours, theirs, tpcb, ceiling=partial(tpcb, ceiling))
        yield paired("TPC-B, one client", "tps", ours, theirs, partial(tpcb, clients=1))
        yield Contest("TPC-B, 1,000 clients", "tps", partial(tpcb, ours, clients=1000),
                      {"Rigor, 32 clients": partial(tpcb, ours)})
        require_totals(ours, "ten", "abalance", "tbalance", "bbalance")


def contention_contests(seconds: int) -> Iterator[Contest]:
    with servers.rigor() as ours, servers.postgres() as theirs:
        bank("one", 1, ours, theirs)
        bank("withdraw", 1, ours, theirs)
        bank("increment", 1, ours)
        ours.sql("alter table pgbench_branches alter column bbalance set (increment = on);"
                 "alter table pgbench_tellers alter column tbalance set (increment = on)", "increment")
        run = partial(pgbench, seconds=seconds, scale=1, level="serializable")
        tpcb = partial(run, script=builtin_script("tpcb-like"))
        yield Contest("TPC-B, scale 1", "tps", partial(tpcb, ours, "one"),
                      {POSTGRES_SERIALIZABLE: partial(tpcb, theirs, "one"),
                       "Rigor, increment = on": partial(tpcb, ours, "increment")})
        withdraw = partial(run, database="withdraw", script=(HERE / "withdraw.sql").read_text())
        yield Contest("withdraw.sql", "tps", partial(withdraw, ours),
                      {POSTGRES_SERIALIZABLE: partial(withdraw, theirs)})
        for database in ("one", "increment"):
            require_totals(ours, database, "abalance", "tbalance", "bbalance")
        require_totals(ours, "withdraw", "tbalance")
        yield paired("a deadlock is broken", "ms", ours, theirs, partial(time_deadlock, until_error=False))
        yield paired("a deadlock of two idle clients is reported", "ms", ours, theirs,
                     partial(time_deadlock, until_error=True))


def time_deadlock(server: Server, until_error: bool) -> Sample:
    """From sending the statement that closes the cycle until one side goes on, or the other has its error."""
    first, second = server.connect("withdraw").cursor(), server.connect("withdraw").cursor()
    done_at, failed_at = [], []

    def update(cursor: "psycopg2.extensions.cursor", teller: int) -> None:
        try:
            cursor.execute(f"update pgbench_tellers set filler = '' where tid = {teller}")
            done_at.append(time.perf_counter())
        except psycopg2.errors.DeadlockDetected:
            failed_at.append(time.perf_counter())

    for teller, cursor in enumerate((first, second), 1):
        cursor.execute("begin")
        update(cursor, teller)
    waiter = threading.Thread(target=update, args=(first, 2))
    waiter.start()
    while not server.sql(f"select pg_blocking_pids({first.connection.get_backend_pid()})"):
        time.sleep(0.001)
    start = time.perf_counter()
    update(second, 1)
    waiter.join()
    for cursor in (first, second):
        cursor.connection.close()
    return Sample(((failed_at if until_error else done_at)[-1] - start) * 1000)


def sysbench_contests(seconds: int) -> Iterator[Contest]:
    with servers.rigor() as ours, servers.postgres() as theirs, servers.mariadb() as mariadb:
        for server, driver in ((ours, "pgsql"), (theirs, "pgsql"), (mariadb, "mysql")):
            output_of(*sysbench_command(server, driver), "prepare")
        theirs.sql("vacuum analyze")
        trial = partial(sysbench, driver="pgsql", seconds=seconds)
        yield paired("sysbench oltp_read_write", "tps", ours, theirs, trial,
                     **{"MariaDB SERIALIZABLE": partial(sysbench, mariadb, "mysql", seconds)})


def tpcc_contests(seconds: int) -> Iterator[Contest]:
    with servers.rigor() as ours, servers.postgres() as theirs:
        for server in (ours, theirs):
            server.sql((HERE / "tpcc/schema.sql").read_text())
        yield paired("TPC-C-like", "tps", ours, theirs, partial(tpcc, database="postgres", seconds=seconds))


MILLION_ROW_STATEMENTS = {
    "filter and sum": "select sum(amount) from sale where quantity < 25",
    "GROUP BY": "select product, count(*), sum(amount) from sale group by product",
    "hash join": "select sum(amount * weight) from sale join product on product.code = sale.product",
    "top 10": "select id, amount from sale order by amount desc, id limit 10",
    "UPDATE": "update sale set amount = amount + 1",
}


def time_statement(text: str, server: Server) -> Sample:
    return timed(partial(server.sql, text))


def bulk_contests(_: int) -> Iterator[Contest]:
    with servers.rigor() as ours, servers.postgres() as theirs:
        for server in (ours, theirs):
            server.sql("create table sale (id int primary key, product int, quantity int, amount int);"
                       "insert into sale select i, i % 9973, i % 50, i::int8 * 7919 % 100003 "
                       "from generate_series(1, 1000000) i;"
                       "create table product as select i code, i % 7 weight from generate_series(0, 9972) i")
            server.sql("vacuum analyze")
        for name, text in MILLION_ROW_STATEMENTS.items():
            yield paired(f"a million rows: {name}", "ms", ours, theirs, partial(time_statement, text))
        yield paired("pgbench -i -s 10", "ms", ours, theirs,
                     lambda server: timed(partial(fill, server, "postgres", 10)))


def long_statement_contests(_: int) -> Iterator[Contest]:
    rows = ", ".join(f"({i}, 'name {i}', {i % 100}.25)" for i in range(100_000))
    keys = ", ".join(str(i * 2) for i in range(50_000))
    statements = {"INSERT of 100,000 rows of VALUES": f"truncate item; insert into item values {rows}",
                  "IN list of 50,000": f"select count(*) from item where id in ({keys})"}
    with servers.rigor() as ours, servers.postgres() as theirs:
        for server in (ours, theirs):
            server.sql("create table item (id int primary key, name text, price numeric)")
        for name, text in statements.items():
            yield paired(name, "ms", ours, theirs, partial(time_statement, text))


def small_pool_contests(seconds: int) -> Iterator[Contest]:
    with servers.rigor(shared_buffers="24MB") as ours, servers.postgres(shared_buffers="24MB") as theirs:
        bank("ten", 10, ours, theirs)
        trial = partial(pgbench, database="ten", seconds=seconds, script=builtin_script("tpcb-like"))
        yield paired("TPC-B, 24 MB pool", "tps", ours, theirs, trial)
        require_totals(ours, "ten", "abalance", "tbalance", "bbalance")


def recording_contests(seconds: int) -> Iterator[Contest]:
    with servers.rigor() as ours, servers.folder() as home:
        bank("ten", 10, ours)
        tpcb = partial(pgbench, ours, "ten", builtin_script("tpcb-like"), seconds)

        def recorded() -> Sample:
            with recording(ours, home / "history"):
                return tpcb()

        yield Contest("TPC-B, recording its history", "tps", recorded, {"Rigor, not recording": tpcb})


def connection_cost(start: Callable[[], AbstractContextManager[Server]], count: int) -> Sample:
    with start() as server:
        before = server.memory_bytes()
        connections = [server.connect() for _ in range(count)]
        for connection in connections:
            connection.cursor().execute("select 1")
        return Sample((server.memory_bytes() - before) / count / 1000)


def first_answer(start: Callable[[], AbstractContextManager[Server]]) -> Sample:
    began = time.perf_counter()
    with start() as server:
        server.sql("select 1")
        return Sample((time.perf_counter() - began) * 1000)


def idle_memory(start: Callable[[], AbstractContextManager[Server]]) -> Sample:
    with start() as server:
        server.sql("select 1")
        time.sleep(0.2)
        return Sample(server.memory_bytes() / 1e6)


def footprint_contests(_: int) -> Iterator[Contest]:
    yield Contest("each of 10,000 connections (PostgreSQL: of 500)", "kB",
                  partial(connection_cost, servers.rigor, 10_000),
                  {POSTGRES: partial(connection_cost, servers.postgres, 500)})
    for name, unit, trial in (("new folder to first answer", "ms", first_answer),
                              ("idle memory", "MB", idle_memory)):
        yield Contest(name, unit, partial(trial, servers.rigor), {POSTGRES: partial(trial, servers.postgres)})
