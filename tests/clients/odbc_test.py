import os
import unittest

import pyodbc
from samples import SAMPLES

PORT = os.environ["PGPORT"]
SOURCE = f"Driver=PostgreSQL Unicode;Server=127.0.0.1;Port={PORT};Database=postgres;Uid=postgres"


class Odbc(unittest.TestCase):
    def connect(self, options=""):
        connection = pyodbc.connect(f"{SOURCE};BoolsAsChar=0;{options}")
        self.addCleanup(connection.close)
        return connection

    def test_types(self):
        cursor = self.connect().cursor()
        for name in ("bool", "int2", "int4", "int8", "float4", "float8", "numeric", "text", "varchar(5)",
                     "char(2)", "bytea", "date", "timestamp"):
            cursor.execute(f"drop table if exists sample; create table sample (v {name})")
            cursor.executemany("insert into sample values (?)", [(SAMPLES[name],), (None,)])
            self.assertEqual([row.v for row in cursor.execute("select v from sample order by v")],
                             [SAMPLES[name], None], name)

    def test_an_error_undoes_only_its_statement(self):
        connection = self.connect()
        connection.execute("create table item (id int primary key)")
        connection.execute("insert into item values (?)", 1)
        self.assertRaises(pyodbc.IntegrityError, connection.execute, "insert into item values (?)", 1)
        connection.commit()
        self.assertEqual(connection.execute("delete from item").rowcount, 1)
        connection.rollback()
        self.assertEqual(connection.execute("select count(*) from item").fetchval(), 1)

    def test_levels(self):
        connection = self.connect()
        for name in "read uncommitted", "read committed", "repeatable read", "serializable":
            level = getattr(pyodbc, "SQL_TXN_" + name.upper().replace(" ", "_"))
            connection.set_attr(pyodbc.SQL_ATTR_TXN_ISOLATION, level)
            self.assertEqual(connection.execute("show transaction_isolation").fetchval(), name)
            connection.rollback()

    def test_cursors_and_escapes(self):
        rows = self.connect("UseDeclareFetch=1;Fetch=10").execute(
            "select n, {fn ucase('a')}, {d '2020-01-02'} from generate_series(1, 35) n").fetchall()
        self.assertEqual((len(rows), rows[34][0], rows[0][1], rows[0][2].day), (35, 35, "A", 2))

    def test_catalog(self):
        cursor = self.connect().cursor()
        cursor.execute("create table parent (id serial primary key, name varchar(20) not null unique);"
                       "create table child (parent_id int references parent on delete cascade)")
        self.assertEqual([row.table_type for row in cursor.tables(table="parent")], ["TABLE"])
        self.assertEqual([(c.column_name, c.column_size, c.nullable) for c in cursor.columns("parent")],
                         [("id", 10, 0), ("name", 20, 0)])
        self.assertEqual([row.column_name for row in cursor.primaryKeys("parent")], ["id"])
        self.assertEqual([(row.pktable_name, row.fkcolumn_name, row.delete_rule)
                          for row in cursor.foreignKeys(foreignTable="child")], [("parent", "parent_id", 0)])
        self.assertEqual(sorted(row.index_name for row in cursor.statistics("parent")),
                         ["parent_name_key", "parent_pkey"])
        self.assertIn("int4", [row.type_name for row in cursor.getTypeInfo()])


if __name__ == "__main__":
    unittest.main()
