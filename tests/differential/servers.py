"""Starts the two servers, and runs cases on one of them."""

import contextlib
import dataclasses
import io
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time

import psycopg2
import psycopg2.extensions

POSTGRES_PROGRAMS = "/usr/lib/postgresql/15/bin/"

# Without its converters psycopg2 gives each value as the text that the server sent.
psycopg2.extensions.string_types.clear()


@dataclasses.dataclass(frozen=True)
class Case:
    sql: str
    ordered: bool = True  # Whether the order of the rows is part of the answer.
    prelude: str = ""  # Runs first, in a transaction that is rolled back afterwards.
    binary: bool = False  # Whether the rows are fetched in their binary form.
    data: bytes = b""  # For a prelude that is a COPY.

    def __str__(self):
        return "; ".join(filter(None, [self.prelude, self.data.hex(), self.sql, self.binary and "in binary"]))


@dataclasses.dataclass(frozen=True)
class Outcome:
    sqlstate: str = ""
    columns: tuple = ()  # For each its name, its type's name and its modifiers.
    rows: tuple = ()
    message: str = dataclasses.field(default="", compare=False)

    def __str__(self):
        return f"ERROR {self.sqlstate}: {self.message}" if self.sqlstate else f"{self.columns} {self.rows}"


def connect(port, database="postgres"):
    connection = psycopg2.connect(host="127.0.0.1", port=port, user="postgres", dbname=database,
                                  client_encoding="UTF8", gssencmode="disable", sslmode="disable")
    connection.autocommit = True
    return connection


class Session:
    """A connection to a database of its own, which is dropped on leaving."""

    def __init__(self, port):
        self.port = port
        self.database = f"differential_{os.getpid()}_{id(self)}"
        self.type_names = {}

    def __enter__(self):
        self.administer(f"create database {self.database}")
        self.cursor = connect(self.port, self.database).cursor()
        return self

    def __exit__(self, error_type, *_):
        self.cursor.connection.close()
        if error_type is None:
            self.administer(f"drop database {self.database}")

    def administer(self, sql):
        with contextlib.closing(connect(self.port)) as connection:
            connection.cursor().execute(sql)

    def fetch(self, sql):
        self.cursor.execute(sql)
        return self.cursor.fetchall() if self.cursor.description else []

    def copy_out(self, query):
        data = io.BytesIO()
        self.cursor.copy_expert(f"copy ({query}) to stdout (format binary)", data)
        return data.getvalue()

    def run(self, case):
        try:
            if case.prelude:
                self.fetch("begin")
            if case.data:
                self.cursor.copy_expert(case.prelude, io.BytesIO(case.data))
            elif case.prelude:
                self.fetch(case.prelude)
            return self.answer(case)
        except psycopg2.Error as error:
            if not error.pgcode:
                raise RuntimeError(f"the server on port {self.port} went away in: {case}") from error
            return Outcome(error.pgcode, message=error.diag.message_primary)
        finally:
            if case.prelude and not self.cursor.connection.closed:
                self.fetch("rollback")

    def answer(self, case):
        if case.binary:
            return Outcome(rows=(self.copy_out(case.sql).hex(),))
        rows = self.fetch(case.sql)
        columns = tuple((column.name, self.type_name(column.type_code), column.internal_size, column.scale)
                        for column in self.cursor.description or ())
        return Outcome(columns=columns, rows=tuple(rows if case.ordered else sorted(rows, key=repr)))

    def type_name(self, oid):
        if oid not in self.type_names:
            self.type_names[oid] = self.fetch(f"select typname from pg_type where oid = {oid}")[0][0]
        return self.type_names[oid]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def serving(command, port, **options):
    """Gives the port once the server answers. It must then last, and stop cleanly."""
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, **options)
        try:
            while process.poll() is None:
                with contextlib.suppress(psycopg2.OperationalError):
                    connect(port).close()
                    break
                time.sleep(0.02)
            yield port
        finally:
            process.send_signal(signal.SIGINT)
            if process.wait() != 0:
                log.seek(0)
                raise RuntimeError(f"{command[0]} exited with {process.returncode}:\n{log.read()[-4000:]}")


@contextlib.contextmanager
def start_rigor(program):
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, serving(
            [program, "serve", "--data", folder + "/data", "--port", str(port), "--auth", "trust",
             "-c", "unix_socket_directories=", "-c", "fsync=off"], port):
        yield port


@contextlib.contextmanager
def start_postgres():
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder}
        if os.geteuid() == 0:
            options["user"] = "postgres"
            shutil.chown(folder, "postgres")
        subprocess.run([POSTGRES_PROGRAMS + "initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E",
                        "UTF8", "--locale=C", "--no-sync"], check=True, stdout=subprocess.DEVNULL, **options)
        port = free_port()
        with serving([POSTGRES_PROGRAMS + "postgres", "-D", "data", "-F", "-h", "127.0.0.1", "-k", folder,
                      "-p", str(port), "--log_min_messages=fatal"], port, **options):
            yield port
