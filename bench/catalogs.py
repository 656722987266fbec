"""Tools that read the catalog of a database with many tables."""
from collections.abc import Iterator
from functools import partial

import servers
from contests import Contest, paired
from loads import Sample, output_of, timed
from servers import POSTGRES_BIN, Server

TABLE = ("create table t{n} (id serial primary key, name text unique, parent int references t{parent});"
         "create index on t{n} (parent); create view v{n} as select id, name from t{n};")
TABLES_AT_ONCE = 100


def add_tables(server: Server, first: int, end: int) -> None:
    for start in range(first, end, TABLES_AT_ONCE):
        numbers = range(start, min(start + TABLES_AT_ONCE, end))
        server.sql("".join(TABLE.format(n=n, parent=n // 2) for n in numbers))
    server.sql("analyze")


def dump(server: Server) -> Sample:
    return timed(partial(output_of, POSTGRES_BIN / "pg_dump", server.address()))


def catalog_contests(_: int) -> Iterator[Contest]:
    """Each table has three indexes, a sequence, a foreign key and a view."""
    # A dump writes nothing, and flushing the files of so many new tables takes PostgreSQL minutes.
    with servers.rigor(fsync="off") as ours, servers.postgres(fsync="off") as theirs:
        made = 0
        for tables in (500, 2000, 8000):
            for server in (ours, theirs):
                add_tables(server, made, tables)
            made = tables
            yield paired(f"pg_dump of {tables:,} tables", "ms", ours, theirs, dump)
