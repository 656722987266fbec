import unittest

import psycopg
from psycopg.types.json import Jsonb
from samples import COLUMNS, ROW


class Psycopg3(unittest.TestCase):
    def setUp(self):
        self.connection = psycopg.connect("")
        self.addCleanup(self.connection.close)
        self.connection.execute("create table item (id int primary key, name text)")

    def test_types_in_text_and_binary(self):
        self.connection.execute(f"create table sample ({COLUMNS})")
        for binary, marker in (False, "%t"), (True, "%b"), (True, "%s"):
            sql = f"insert into sample values ({', '.join([marker] * len(ROW))}) returning *"
            for _ in range(7):
                self.assertEqual(self.connection.execute(sql, ROW, binary=binary).fetchone(), ROW)
        row = self.connection.execute("select %b -> 'a'", [Jsonb({"a": [1]})], binary=True).fetchone()
        self.assertEqual(row, ([1],))

    def test_nested_transactions(self):
        with self.connection.transaction():
            self.connection.execute("insert into item values (1)")
            with self.assertRaises(psycopg.errors.UniqueViolation), self.connection.transaction():
                self.connection.execute("insert into item values (2), (1)")
        rows = self.connection.execute("select id from item where id = any(%s)", [[1, 2]]).fetchall()
        self.assertEqual(rows, [(1,)])

    def test_parameters_of_other_types_lock_only_their_rows(self):
        self.connection.execute("create table keyed (id int primary key, code char(3) unique, n int);"
                                "insert into keyed values (1, 'a', 0), (2, 'b', 0), (3, 'c', 0)")
        self.connection.commit()
        with psycopg.connect("options='-c lock_timeout=10s'") as other:
            self.connection.execute("update keyed set n = 1 where id = 2")
            for condition, value in (("id = %s::int8", 1), ("id = %s", 3), ("id = any(%s)", [1, 3]),
                                     ("code = %s::varchar", "a")):
                self.assertTrue(other.execute(f"update keyed set n = 2 where {condition}", [value]).rowcount)
        self.connection.execute("drop table keyed, item")
        self.connection.commit()

    def test_pipeline(self):
        with self.connection.pipeline():
            self.connection.cursor().executemany("insert into item values (%s)", [(n,) for n in range(500)])
            count = self.connection.execute("select count(*) from item")
        self.assertEqual(count.fetchone(), (500,))

    def test_server_cursor(self):
        with self.connection.cursor("named", scrollable=True) as cursor:
            cursor.execute("select generate_series(1, %s::int)", [5])
            self.assertEqual(cursor.fetchmany(2), [(1,), (2,)])
            cursor.scroll(-1)
            self.assertEqual(cursor.fetchall(), [(2,), (3,), (4,), (5,)])

    def test_binary_copy(self):
        rows = [(1, "one"), (2, None)]
        cursor = self.connection.cursor()
        with cursor.copy("copy item from stdin (format binary)") as copy:
            copy.set_types(["int4", "text"])
            for row in rows:
                copy.write_row(row)
        with cursor.copy("copy item to stdout (format binary)") as copy:
            copy.set_types(["int4", "text"])
            self.assertEqual(list(copy.rows()), rows)

    def test_prepared_statements_are_evicted(self):
        self.connection.prepared_max = 2
        for n in range(6):
            self.assertEqual(self.connection.execute(f"select {n}", prepare=True).fetchone(), (n,))
        self.connection.rollback()
        self.assertEqual(self.connection.execute("select * from pg_prepared_statements").fetchall(), [])


if __name__ == "__main__":
    unittest.main()
