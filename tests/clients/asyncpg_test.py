import asyncio
import unittest

import asyncpg
from samples import COLUMNS, ROW


class Asyncpg(unittest.IsolatedAsyncioTestCase):
    async def asyncSetUp(self):
        asyncio.get_running_loop().set_debug(False)
        self.connection = await asyncpg.connect()
        self.addAsyncCleanup(self.connection.close)
        await self.connection.execute("drop table if exists item; create table item (id int primary key)")

    async def test_types(self):
        await self.connection.execute(f"create table sample ({COLUMNS})")
        markers = ", ".join(f"${n + 1}" for n in range(len(ROW)))
        row = await self.connection.fetchrow(f"insert into sample values ({markers}) returning *", *ROW)
        self.assertEqual(tuple(row), ROW)

    async def test_enum(self):
        await self.connection.execute("create type mood as enum ('sad', 'glad')")
        self.assertEqual(await self.connection.fetchval("select $1::mood[]", ["glad"]), ["glad"])

    async def test_copy_and_cursor(self):
        await self.connection.copy_records_to_table("item", records=[(n,) for n in range(100)])
        await self.connection.executemany("delete from item where id = $1", [(n,) for n in range(50, 100)])
        async with self.connection.transaction(isolation="serializable", readonly=True):
            cursor = self.connection.cursor("select id from item order by id", prefetch=7)
            self.assertEqual([row["id"] async for row in cursor], list(range(50)))

    async def test_recovers_from_a_changed_result(self):
        await self.connection.execute("insert into item values (1)")
        self.assertEqual(tuple(await self.connection.fetchrow("select * from item")), (1,))
        await self.connection.execute("alter table item add column name text default 'x'")
        self.assertEqual(tuple(await self.connection.fetchrow("select * from item")), (1, "x"))

    async def test_timeout(self):
        with self.assertRaises(asyncio.TimeoutError):
            await self.connection.fetch("select pg_sleep(600)", timeout=0.5)
        self.assertEqual(await self.connection.fetchval("select 1"), 1)

    async def test_pool(self):
        async with asyncpg.create_pool(min_size=1, max_size=3) as pool:
            await asyncio.gather(*(pool.execute("insert into item values ($1)", n) for n in range(20)))
            await pool.execute("set work_mem = '1MB'")
            self.assertEqual(await pool.fetchval("show work_mem"), "4MB")
            self.assertEqual(await pool.fetchval("select count(*) from item"), 20)


if __name__ == "__main__":
    unittest.main()
