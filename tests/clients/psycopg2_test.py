import io
import unittest

import psycopg2
import psycopg2.errors
import psycopg2.extras
from samples import COLUMNS, ROW


class Psycopg2(unittest.TestCase):
    def setUp(self):
        self.connection = psycopg2.connect("")
        self.addCleanup(self.connection.close)
        self.cursor = self.connection.cursor()
        self.cursor.execute("create table item (id int primary key, name text)")

    def test_types(self):
        psycopg2.extras.register_uuid()
        self.cursor.execute(f"create table sample ({COLUMNS})")
        self.cursor.execute("insert into sample values %s returning *", [ROW])
        row = tuple(bytes(v) if isinstance(v, memoryview) else v for v in self.cursor.fetchone())
        self.assertEqual(row, ROW)
        self.cursor.execute("select %s::jsonb -> 'a'", [psycopg2.extras.Json({"a": [1, None]})])
        self.assertEqual(self.cursor.fetchone(), ([1, None],))

    def test_errors(self):
        with self.assertRaises(psycopg2.errors.UniqueViolation) as caught:
            self.cursor.executemany("insert into item values (%s)", [(1,), (1,)])
        self.assertEqual(caught.exception.diag.constraint_name, "item_pkey")
        self.assertRaises(psycopg2.errors.InFailedSqlTransaction, self.cursor.execute, "select 1")

    def test_named_cursor(self):
        psycopg2.extras.execute_values(self.cursor, "insert into item values %s", [(n,) for n in range(500)])
        with self.connection.cursor("named") as named:
            named.itersize = 64
            named.execute("select id from item order by id")
            named.scroll(10)
            named.scroll(-5)
            self.assertEqual([row[0] for row in named], list(range(5, 500)))

    def test_copy(self):
        self.cursor.copy_from(io.StringIO("1;one\n2;-\n"), "item", sep=";", null="-")
        out = io.StringIO()
        self.cursor.copy_to(out, "item")
        self.assertEqual(out.getvalue(), "1\tone\n2\t\\N\n")

    def test_session_modes(self):
        self.connection.rollback()
        self.connection.set_session(isolation_level="repeatable read", readonly=True, deferrable=True)
        self.cursor.execute("show transaction_isolation")
        self.assertEqual(self.cursor.fetchone(), ("repeatable read",))
        self.assertRaises(psycopg2.errors.ReadOnlySqlTransaction, self.cursor.execute, "create table a ()")
        self.connection.reset()

    def test_two_phase_commit(self):
        self.connection.rollback()
        self.connection.tpc_begin(self.connection.xid(1, "global", "branch"))
        self.cursor.execute("create table prepared (a int)")
        self.connection.tpc_prepare()
        other = psycopg2.connect("")
        self.addCleanup(other.close)
        [xid] = other.tpc_recover()
        self.assertEqual((xid.gtrid, xid.owner), ("global", "postgres"))
        other.tpc_commit(xid)
        other.cursor().execute("drop table prepared")


if __name__ == "__main__":
    unittest.main()
