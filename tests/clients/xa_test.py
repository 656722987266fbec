"""examples/xa, with each party killed between prepare and commit."""
import os
import re
import subprocess
import tempfile
import unittest
from contextlib import closing

import psycopg2
import psycopg2.errors

JARS = ":".join(f"/usr/share/java/{name}.jar"
                for name in ("postgresql", "btm", "geronimo-jta-1.2-spec", "slf4j-api", "slf4j-nop"))


class Server:
    def __init__(self, folder):
        self.folder = folder
        self.start()
        self.query("create table account (id int primary key, balance bigint check (balance >= 0));"
                   "insert into account values (1, 100) returning id")

    def start(self):
        self.process = subprocess.Popen(
            [os.environ["RIGOR_PROGRAM"], "serve", "--data", self.folder, "--auth", "trust", "--port", "0",
             "--listen", "127.0.0.1", "-c", "unix_socket_directories="], stderr=subprocess.PIPE, text=True)
        for line in self.process.stderr:
            if found := re.search(r"listening on \S+ port (\d+)", line):
                self.port = found[1]
            if "ready to accept connections" in line:
                return
        raise AssertionError("the server did not start")

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def query(self, sql):
        link = psycopg2.connect(host="127.0.0.1", port=self.port, user="postgres")
        with closing(link), link, link.cursor() as cursor:
            cursor.execute(sql)
            return cursor.fetchone()[0]


class Xa(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.classes = cls.enterClassContext(tempfile.TemporaryDirectory())
        subprocess.run(["javac", "-J-XX:TieredStopAtLevel=1", "-cp", JARS, "-d", cls.classes,
                        "examples/xa/Bank.java"], check=True)

    def setUp(self):
        self.folder = self.enterContext(tempfile.TemporaryDirectory())
        self.servers = []
        for name in "from", "to":
            self.servers.append(Server(f"{self.folder}/{name}"))
            self.addCleanup(self.servers[-1].kill)

    def bank(self, *arguments):
        urls = [f"jdbc:postgresql://127.0.0.1:{s.port}/postgres?user=postgres" for s in self.servers]
        process = self.enterContext(subprocess.Popen(
            ["java", "-XX:TieredStopAtLevel=1", "-cp", f"{JARS}:{self.classes}", "Bank", self.folder, *urls,
             *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True))
        self.addCleanup(process.kill)
        return process

    def prepared_transfer(self):
        bank = self.bank("30", "--pause")
        self.assertEqual(bank.stdout.readline(), "recovery committed 0 and rolled back 0\n")
        self.assertIn("prepared on both servers", bank.stdout.readline())
        return bank

    def assert_settled(self, balances):
        self.assertEqual([s.query("select balance from account") for s in self.servers], balances)
        self.assertEqual([s.query("select count(*) from pg_prepared_xacts") for s in self.servers], [0, 0])

    def survive_kill_of(self, server):
        bank = self.prepared_transfer()
        server.kill()
        self.assertEqual(bank.communicate("\n")[0], "committed\n")
        server.start()
        # The other server has committed, so whoever read this one now would see a wrong total.
        with self.assertRaises(psycopg2.errors.LockNotAvailable):
            server.query("set lock_timeout = '20ms'; select sum(balance) from account")
        self.assertEqual(self.bank().communicate()[0], "recovery committed 1 and rolled back 0\n")
        self.assert_settled([70, 130])

    def test_the_paying_server_is_killed(self):
        self.survive_kill_of(self.servers[0])

    def test_the_paid_server_is_killed(self):
        self.survive_kill_of(self.servers[1])

    def test_the_program_is_killed_before_it_decides(self):
        bank = self.prepared_transfer()
        bank.kill()
        bank.wait()
        self.assertEqual(self.bank("5").communicate()[0],
                         "recovery committed 0 and rolled back 2\ncommitted\n")
        self.assert_settled([95, 105])

    def test_an_overdraft_changes_neither(self):
        self.assertIn("account_balance_check", self.bank("101").communicate()[0])
        self.assert_settled([100, 100])


if __name__ == "__main__":
    unittest.main()
