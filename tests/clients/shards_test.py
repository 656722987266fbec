"""examples/shards: three Rigor servers behind postgres_fdw. PORTS lists four free ports."""
import os
import random
import subprocess
import tempfile
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg2
from psycopg2.errors import CheckViolation, DeadlockDetected, LockNotAvailable

PORT, *SHARD_PORTS = os.environ["PORTS"].split()
SEED = int(os.environ.get("RIGOR_SEED", 1))
ACCOUNTS = 12
TOTAL = 1000 * ACCOUNTS


def connect(port=PORT):
    return psycopg2.connect(host="127.0.0.1", port=port, user="postgres")


def run(link, sql):
    with link.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchall() if cursor.description else cursor.rowcount


def commit(sql, port=PORT):
    with closing(connect(port)) as link, link:
        return run(link, sql)


def repeat(work, times, seed):
    """Commits work(link, chance) so many times, and gives its results."""
    chance = random.Random(seed)
    results = []
    with closing(connect()) as link:
        while len(results) < times:
            try:
                with link:
                    result = work(link, chance)
                results.append(result)
            except (DeadlockDetected, LockNotAvailable):
                time.sleep(chance.uniform(0, 0.05))
    return results


def transfer(link, chance):
    """Reads before it writes, so an update would be lost unless the read were locked."""
    for account, amount in zip(chance.sample(range(ACCOUNTS), 2), (-7, 7)):
        [(balance,)] = run(link, f"select balance from account where id = {account}")
        run(link, f"update account set balance = {balance + amount} where id = {account}")


def total(link, chance=None):
    return run(link, "select sum(balance) from account")[0][0]


def count_owned(link):
    return run(link, "select count(*) from account where owner = 'limited'")[0][0]


class Shards(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        print("seed", SEED)
        cls.folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        os.chmod(cls.folder, 0o755)
        os.environ["PGPASSFILE"] = f"{cls.folder}/pgpass"
        cls.addClassCleanup(cls.stop)
        cls.start()
        for number in 1, 2, 3:
            commit(f"alter server shard{number} options (set options '-c lock_timeout=100ms')")

    @classmethod
    def start(cls):
        cls.cluster = subprocess.Popen(["examples/shards/run", cls.folder, PORT, *SHARD_PORTS],
                                       stdout=subprocess.PIPE, text=True)
        assert "The cluster is running" in cls.cluster.stdout.readline()

    @classmethod
    def stop(cls):
        cls.cluster.terminate()
        cls.cluster.communicate()
        assert cls.cluster.returncode == 0

    def setUp(self):
        commit("truncate account;"
               f"insert into account select n, 'o' || n % 3, 1000 from generate_series(0, {ACCOUNTS - 1}) n")

    def link(self):
        return self.enterContext(closing(connect()))

    def remote_sql(self, sql):
        plan = commit(f"explain (verbose, costs off) {sql}")
        return [line.split("Remote SQL: ")[1] for (line,) in plan if "Remote SQL: " in line]

    def test_rows_are_spread_and_survive_a_restart(self):
        self.stop()
        self.start()
        counts = [commit("select count(*) from account", port)[0][0] for port in SHARD_PORTS]
        self.assertEqual((sum(counts), min(counts) > 0), (ACCOUNTS, True))
        self.assertEqual(total(self.link()), TOTAL)

    def test_work_is_pushed_down(self):
        pairs = [(n, n) for n in range(ACCOUNTS)]
        for sql, pushed, shards, rows in (
                ("select owner from account where id = 4", "WHERE ((id = 4))", 1, [("o1",)]),
                ("select id, count(*) from account where id < 2 group by id", "GROUP BY", 3,
                 [(0, 1), (1, 1)]),
                ("select a.id, b.id from account a join account b using (id)", "INNER JOIN", 3, pairs),
                ("update account set balance = 5 where owner = 'o2' returning id", "SET balance = 5", 3,
                 [(2,), (5,), (8,), (11,)]),
                ("delete from account where id = 3 returning owner", "WHERE ((id = 3))", 1, [("o0",)])):
            with self.subTest(sql):
                if pushed == "INNER JOIN":
                    commit("analyze account")
                self.assertEqual([pushed in remote for remote in self.remote_sql(sql)], [True] * shards)
                self.assertEqual(sorted(commit(sql)), rows)

    def test_writes_that_cannot_be_pushed_down(self):
        commit("create table raise (id bigint, amount int); insert into raise values (1, 5), (2, 6), (2, 6)")
        update = "update account a set balance = balance + amount from raise r where r.id = a.id"
        self.assertIn("WHERE ctid = $1", self.remote_sql(update)[0])
        self.assertEqual(commit(update), 2)
        self.assertEqual(commit("delete from account where id > 2 and random() < 2"), ACCOUNTS - 3)
        self.assertEqual(commit("select id, balance from account order by id"),
                         [(0, 1000), (1, 1005), (2, 1006)])

    def test_batch_insert_analyze_and_estimates(self):
        self.assertEqual(commit("insert into account select n, 'many', n from generate_series(100, 1099) n"),
                         1000)
        link = self.link()
        run(link, "analyze account; alter server shard1 options (add use_remote_estimate 'true')")
        self.assertEqual(run(link, "select reltuples from pg_class where relname = 'account'"),
                         [(1000 + ACCOUNTS,)])
        self.assertEqual(run(link, "select max(balance) from account where owner = 'many'"), [(1099,)])

    def test_import_foreign_schema(self):
        commit("create schema sold; create table sold.item (name varchar(9) collate \"C\" primary key,"
               "price numeric(6, 2) default 1, twice numeric generated always as (price * 2) stored);"
               "create view sold.cheap as select name from sold.item where price < 5", SHARD_PORTS[0])
        commit("create schema imported; import foreign schema sold from server shard1 into imported "
               "options (import_default 'true'); insert into imported.item (name) values ('tea')")
        self.assertEqual(commit("select name, twice from imported.cheap join imported.item using (name)"),
                         [("tea", 2)])

    def test_an_error_on_one_shard_undoes_all(self):
        link = self.link()
        run(link, "savepoint before; update account set balance = 1")
        with self.assertRaises(CheckViolation):
            run(link, "update account set balance = balance - 2 where id = 5")
        run(link, "rollback to before")
        link.commit()
        self.assertEqual(total(link), TOTAL)

    def test_a_deadlock_across_shards_ends_by_timeout(self):
        first, second = self.link(), self.link()
        run(first, "update account1 set balance = 0")
        run(second, "update account2 set balance = 0")
        self.assertRaises(LockNotAvailable, run, first, "update account2 set balance = 1")
        self.assertEqual(run(second, "update account1 set balance = 1 returning 1")[0], (1,))

    def test_every_reader_sees_the_total(self):
        with ThreadPoolExecutor(5) as pool:
            writers = [pool.submit(repeat, transfer, 40, SEED + n) for n in range(3)]

            def read_meanwhile(seed):
                totals = []
                while not all(writer.done() for writer in writers):
                    totals += repeat(total, 1, seed + len(totals))
                    time.sleep(0.01)
                return totals

            seen = sum(pool.map(read_meanwhile, (SEED + 3, SEED + 4)), [])
        self.assertEqual([len(writer.result()) for writer in writers], [40] * 3)
        self.assertEqual(set(seen), {TOTAL})
        self.assertEqual(total(self.link()), TOTAL)

    def test_a_limit_is_never_passed(self):
        def open_account(link, chance):
            if count_owned(link) < 10:
                run(link, f"insert into account values ({chance.randrange(100, 2**60)}, 'limited', 0)")

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda n: repeat(open_account, 6, SEED + n), range(4)))
        self.assertEqual(count_owned(self.link()), 10)

    def test_only_serializable_guards_a_count(self):
        for level, guarded in ("serializable", True), ("repeatable read", False):
            with closing(connect()) as counter:
                run(counter, f"set transaction isolation level {level}")
                self.assertEqual(count_owned(counter), 0)
                insert = "insert into account values (99, 'limited', 0)"
                if guarded:
                    self.assertRaises(LockNotAvailable, commit, insert)
                else:
                    commit(insert)
                self.assertEqual(count_owned(counter), 0 if guarded else 1)


if __name__ == "__main__":
    unittest.main()
