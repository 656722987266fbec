"""psql as a person uses it, and the small programs that come with it."""
import os
import pty
import select
import subprocess
import tempfile
import unittest
from pathlib import Path


def run(*command, stdin=None):
    return subprocess.run(command, input=stdin, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def psql(script):
    return run("psql", "-XAtq", stdin=script).stdout


class Terminal:
    """An interactive psql."""

    def __init__(self):
        self.pid, self.fd = pty.fork()
        if self.pid == 0:
            os.execvpe("psql", ["psql", "-X", "-P", "pager=off"],
                       os.environ | {"TERM": "dumb", "PSQL_HISTORY": os.devnull})
        self.type("", "postgres=# ")

    def type(self, keys, expected):
        os.write(self.fd, keys.encode())
        seen = b""
        while expected.encode() not in seen:
            if not select.select([self.fd], [], [], 30)[0]:
                raise AssertionError(f"waited for {expected!r}, saw {seen!r}")
            seen += os.read(self.fd, 4096)

    def close(self):
        os.close(self.fd)
        os.waitpid(self.pid, 0)


class Psql(unittest.TestCase):
    def terminal(self):
        terminal = Terminal()
        self.addCleanup(terminal.close)
        return terminal

    def test_programs(self):
        self.assertEqual(run("pg_isready").returncode, 0)
        self.assertEqual(run("createdb", "made", "a comment").stdout, "")
        self.assertEqual(run("createdb", "--template=made", "copied").stdout, "")
        self.assertIn("already exists", run("createdb", "made").stdout)
        self.assertIn("copied|postgres|UTF8|", psql(r"\l"))
        self.assertEqual(run("dropdb", "made").stdout, "")
        self.assertEqual(run("dropdb", "--force", "copied").stdout, "")
        self.assertEqual(run("createuser", "--createdb", "sally").stdout, "")
        self.assertIn("sally|Create DB|", psql(r"\du"))
        self.assertEqual(run("dropuser", "sally").stdout, "")

    def test_describes(self):
        psql("create table shown (id serial primary key, name text check (name <> ''));"
             "create view shown_view as select id from shown;")
        description = run("psql", "-X", "-c", r"\d+ shown").stdout
        self.assertIn("nextval('shown_id_seq'::regclass)", description)
        self.assertIn('"shown_pkey" PRIMARY KEY, btree (id)', description)
        self.assertIn("CHECK (name <> ''::text)", description)
        self.assertEqual(psql("\\dt shown*\n\\di shown*\n\\dv\n\\ds shown*\n\\dn\n\\dp shown\n\\df\n"),
                         "public|shown|table|postgres\npublic|shown_pkey|index|postgres|shown\n"
                         "public|shown_view|view|postgres\npublic|shown_id_seq|sequence|postgres\n"
                         "public|pg_database_owner\npublic|shown|table|||\n")

    def test_gdesc(self):
        self.assertEqual(psql(r"select 1 as a, 'x'::varchar(3) as b \gdesc"),
                         "a|integer\nb|character varying(3)\n")

    def test_caret(self):
        self.assertIn("LINE 1: select 'é', nothing;\n" + " " * 20 + "^", psql("select 'é', nothing;"))

    def test_fetch_count_and_on_error_rollback(self):
        self.assertEqual(psql("\\set FETCH_COUNT 2\nselect generate_series(1, 3);"), "1\n2\n3\n")
        self.assertEqual(psql("\\set ON_ERROR_ROLLBACK on\nbegin; select 1 / 0; select 2; commit;"),
                         "ERROR:  division by zero\n2\n")

    def test_copy_round_trip(self):
        text = "".join(f'{n},"a ""{n}"",\nb",{n}.50\n' for n in range(100_000))
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in.csv").write_text(text)
            self.assertEqual(psql("create table copied (id int primary key, a text, b numeric);\n"
                                  f"\\copy copied from {folder}/in.csv csv\n"
                                  f"\\copy (select * from copied order by id) to {folder}/out.csv csv\n"), "")
            self.assertTrue(Path(folder, "out.csv").read_text() == text)

    def test_tab_completion(self):
        psql("create table completed_table (remarkable int)")
        terminal = self.terminal()
        terminal.type("select * from complet\t", "completed_table ")
        terminal.type("where remar\t", "remarkable ")

    def test_ctrl_c(self):
        terminal = self.terminal()
        terminal.type("select pg_sleep(600);\n", "\n")
        running = "select 1 from pg_stat_activity where query like 'select pg_sleep%' and state = 'active'"
        self.assertTrue(any(psql(running) == "1\n" for _ in range(1000)))
        terminal.type("\x03", "canceling statement due to user request")


if __name__ == "__main__":
    unittest.main()
