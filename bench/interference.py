"""What sessions cost each other: beside scans, beside predicate locks, and in long queues."""
import select
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from random import randint
from typing import Any

import psycopg2
import servers
from contests import POSTGRES, POSTGRES_SERIALIZABLE, Contest, bank, paired
from growth import PREDICATES, beside_predicates
from loads import HANG_S, Sample, p99, pgbench, timed
from servers import Server

WARM_UP_S = 1
READ_PAUSE_S = 0.002
MAX_THEN_INSERT = r"""BEGIN;
SELECT coalesce(max(number), 0) + 1 AS next FROM invoice \gset
INSERT INTO invoice VALUES (:next);
COMMIT;"""
DOCUMENTS = ("create table document (id int primary key, body text);"
             "insert into document select n, repeat(md5(n::text), 100) from generate_series(1, 2000) n")
SCANS = {"cheap": "select count(*) from pgbench_accounts where abalance + bid < 0",
         "costly": "select id from document where regexp_replace(body, '[a-c]+', '', 'g') ilike '%absent%'"}


@dataclass
class Queue:
    holder: str  # Begins a transaction that each waiter must wait for.
    waiter: str  # {0} is the waiter's number.
    forms_in_postgres: bool = True


UPDATE_HOT_ROW = "update hot set count = count + 1 where id = 0"
QUEUES = {
    "updates of one row": Queue(f"begin; {UPDATE_HOT_ROW}", UPDATE_HOT_ROW),
    "upserts of one row": Queue(f"begin; {UPDATE_HOT_ROW}", "insert into hot values (0, 1) on conflict (id) "
                                                            "do update set count = hot.count + 1"),
    "lock upgrades": Queue(f"begin; {UPDATE_HOT_ROW}",
                           "begin isolation level read committed; select from hot where id = 0 for key share;"
                           f"{UPDATE_HOT_ROW}; commit"),
    "inserts behind a predicate": Queue("begin isolation level serializable; select from hot where id > 0",
                                        "insert into hot values ({0}, 1)", forms_in_postgres=False),
}


def await_condition(what: str, holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + HANG_S
    while not holds():
        if time.monotonic() > deadline:
            raise RuntimeError(f"waited {HANG_S} s for {what}")
        time.sleep(0.02)


@contextmanager
def beside_load(server: Server, database: str, script: str, seconds: int, clients: int) -> Iterator[None]:
    """Enters once the load has warmed up, and leaves once it has ended, a little over `seconds` later."""
    with ThreadPoolExecutor(1) as pool, closing(server.connect()) as monitor:
        load = pool.submit(pgbench, server, database, script, WARM_UP_S + seconds + 1, clients=clients)
        sessions = f"select count(*) >= {clients} from pg_stat_activity where application_name = 'pgbench'"
        await_condition("the load to connect", lambda: load.done() or value_of(monitor, sessions))
        time.sleep(WARM_UP_S)
        yield
        load.result()


def value_of(connection: Any, query: str) -> Any:
    cursor = connection.cursor()
    cursor.execute(query)
    return cursor.fetchone()[0]


def read_beside_scans(scan: str, seconds: int, server: Server) -> Sample:
    """The reads go round several connections, since each is served by one of Rigor's threads."""
    latencies_ms: list[float] = []
    with ExitStack() as stack:
        readers = [stack.enter_context(closing(server.connect("ten"))) for _ in range(4)]
        with beside_load(server, "ten", scan, seconds, clients=8):
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                read = f"select abalance from pgbench_accounts where aid = {randint(1, 1_000_000)}"
                reader = readers[len(latencies_ms) % len(readers)]
                latencies_ms.append(timed(partial(value_of, reader, read)).value)
                time.sleep(READ_PAUSE_S)
    return Sample(p99(latencies_ms))


def create_hot_row(server: Server) -> None:
    server.sql("drop table if exists hot; create table hot (id int primary key, count int);"
               "insert into hot select -n, 0 from generate_series(0, 9) n")


def write_hot_row(seconds: int, server: Server, scan: bool = True) -> Sample:
    create_hot_row(server)
    with closing(server.connect()) as connection, \
            beside_load(server, "postgres", UPDATE_HOT_ROW, seconds, clients=100):
        if scan:
            connection.cursor().execute("begin; select sum(count) from hot; select pg_sleep(0.05); commit")
        count = partial(value_of, connection, "select count from hot where id = 0")
        before, start = count(), time.perf_counter()
        time.sleep(seconds)
        return Sample((count() - before) / (time.perf_counter() - start))


def max_then_insert(server: Server, seconds: int, clients: int) -> Sample:
    server.sql("drop table if exists invoice; create table invoice (number int primary key)")
    sample = pgbench(server, "postgres", MAX_THEN_INSERT, seconds, clients=clients, level="serializable",
                     may_fail=True)
    sample.check = server.sql("select count(*) = coalesce(max(number), 0) from invoice")
    return sample


def await_ready(connections: list[Any]) -> None:
    """Until each of these asynchronous connections has logged in, or has the reply to its statement."""
    events = {psycopg2.extensions.POLL_READ: select.EPOLLIN, psycopg2.extensions.POLL_WRITE: select.EPOLLOUT}
    pending = {connection.fileno(): connection for connection in connections}
    ready = list(pending)
    with select.epoll() as poller:
        for descriptor in pending:
            poller.register(descriptor)
        while ready:
            for descriptor in ready:
                if (state := pending[descriptor].poll()) in events:
                    poller.modify(descriptor, events[state])
                else:
                    poller.unregister(pending.pop(descriptor))
            if not pending:
                return
            ready = [descriptor for descriptor, _ in poller.poll(HANG_S)]
    raise RuntimeError(f"{len(pending)} connections had no reply for {HANG_S} s")


def drain_queue(server: Server, count_waiters: str, queue: Queue, length: int) -> Sample:
    """From the holder's commit to the last waiter's reply, divided by the number of waiters."""
    create_hot_row(server)
    with ExitStack() as stack:
        holder, monitor = (stack.enter_context(closing(server.connect())) for _ in range(2))
        holder.cursor().execute(queue.holder)
        cursors = []  # psycopg2 needs each until its reply has come.
        for number in range(1, length + 1):
            waiter = stack.enter_context(closing(psycopg2.connect(server.address(), async_=True)))
            await_ready([waiter])
            cursors.append(waiter.cursor())
            cursors[-1].execute(queue.waiter.format(number))
        await_condition("the queue to form", lambda: value_of(monitor, count_waiters) >= length)
        start = time.perf_counter()
        holder.cursor().execute("commit")
        await_ready([cursor.connection for cursor in cursors])
        elapsed_us = (time.perf_counter() - start) * 1e6
    return Sample(elapsed_us / length, check=server.sql(f"select sum(count) >= {length} from hot"))


def interference_contests(seconds: int) -> Iterator[Contest]:
    with servers.rigor() as ours, servers.postgres() as theirs:
        hot_row = partial(write_hot_row, seconds)
        yield paired("100 writers of one row, after a scan of 50 ms", "tps", ours, theirs, hot_row,
                     **{"Rigor, before the scan": partial(hot_row, ours, scan=False)})

        our_max, their_max = (partial(max_then_insert, server, seconds) for server in (ours, theirs))
        for clients in (8, 64):
            yield Contest(f"read max, then insert, {clients} clients", "tps", partial(our_max, clients),
                          {POSTGRES_SERIALIZABLE: partial(their_max, clients)})

        inserts = partial(beside_predicates, condition=PREDICATES["a value with no index"], count=1000,
                          transactions=1000)
        yield Contest("inserts beside 1,000 unindexed readers", "ms", partial(inserts, ours),
                      {POSTGRES_SERIALIZABLE: partial(inserts, theirs)})

        bank("ten", 10, ours, theirs)
        for server in (ours, theirs):
            server.sql(DOCUMENTS, "ten")
        for cost, scan in SCANS.items():
            yield paired(f"p99 of a point read beside 8 scans, {cost} filter", "ms", ours, theirs,
                         partial(read_beside_scans, scan, seconds))


def queue_contests(_: int) -> Iterator[Contest]:
    with servers.rigor() as ours, servers.postgres() as theirs:
        our_queue = partial(drain_queue, ours,
                            "select value from rigor_metrics where name = 'rigor_lock_waiters'")
        their_queue = partial(drain_queue, theirs, "select count(*) from pg_locks where not granted")
        for name, queue in QUEUES.items():
            peer = {POSTGRES: partial(their_queue, queue, 200)} if queue.forms_in_postgres else {}
            yield Contest(f"each of 2,000 queued {name}" + (" (PostgreSQL: of 200)" if peer else ""), "µs",
                          partial(our_queue, queue, 2000),
                          {**peer, "Rigor, 200": partial(our_queue, queue, 200)})
