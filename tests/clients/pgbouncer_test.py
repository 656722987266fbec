import os
import subprocess
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psycopg2

CONFIGURATION = """
[databases]
by_session = host=127.0.0.1 port={port} dbname=postgres user=postgres pool_mode=session pool_size=1
by_transaction = host=127.0.0.1 port={port} dbname=postgres user=postgres pool_mode=transaction pool_size=2
[pgbouncer]
unix_socket_dir = {folder}
listen_port = 6432
auth_type = any
"""


class PgBouncer(unittest.TestCase):
    def setUp(self):
        self.folder = self.enterContext(tempfile.TemporaryDirectory())
        os.chmod(self.folder, 0o777)
        file = Path(self.folder, "pgbouncer.ini")
        file.write_text(CONFIGURATION.format(port=os.environ["PGPORT"], folder=self.folder))
        file.chmod(0o644)
        process = self.enterContext(subprocess.Popen(["/usr/sbin/pgbouncer", file], stderr=subprocess.PIPE,
                                                     text=True, user="nobody" if os.geteuid() == 0 else None))
        self.addCleanup(process.kill)
        self.assertTrue(any("process up" in line for line in process.stderr))

    def run_as(self, name, database, sql):
        link = psycopg2.connect(host=self.folder, port=6432, dbname=database, application_name=name)
        with closing(link), link, link.cursor() as cursor:
            cursor.execute(sql)
            return cursor.fetchone()

    def test_a_reused_session_is_clean(self):
        [first] = self.run_as("one", "by_session", "set work_mem = '1MB'; prepare p as select 1;"
                              "create temporary table scratch (a int); select pg_backend_pid()")
        second = self.run_as("two", "by_session", "prepare p as select 1; create temp table scratch (a int);"
                             "select pg_backend_pid(), current_setting('work_mem')")
        self.assertEqual(second, (first, "4MB"))

    def test_transactions_share_sessions(self):
        self.run_as("setup", "by_transaction", "create table counter as select 0 as n; select 1")
        sql = "update counter set n = n + 1 returning n, current_setting('application_name')"
        with ThreadPoolExecutor(8) as pool:
            rows = list(pool.map(lambda n: self.run_as(f"client {n}", "by_transaction", sql), range(40)))
        self.assertEqual(sorted(row[0] for row in rows), list(range(1, 41)))
        self.assertEqual([row[1] for row in rows], [f"client {n}" for n in range(40)])


if __name__ == "__main__":
    unittest.main()
