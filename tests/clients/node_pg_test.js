'use strict';
const assert = require('node:assert');
const { Pool } = require('pg');

async function main() {
  const pool = new Pool({ max: 4 });
  await pool.query(`create table item (id serial primary key, name text unique, price numeric(6, 2), sold bool,
                                       added timestamptz, data bytea, tags text[], extra jsonb)`);

  const values = ['grüß', '1.50', true, new Date(1700000000123), Buffer.from([0, 255]), ['a', 'b c'], { n: [1] }];
  const inserted = await pool.query({
    text: 'insert into item values (default, $1, $2, $3, $4, $5, $6, $7) returning *',
    values,
    rowMode: 'array',
  });
  assert.deepStrictEqual(inserted.rows, [[1, ...values]]);

  const add = (name) => pool.query({ name: 'add', text: 'insert into item (name) values ($1)', values: [name] });
  await Promise.all(Array.from({ length: 50 }, (_, n) => add(`item ${n}`)));
  await assert.rejects(add('item 7'), { code: '23505', constraint: 'item_name_key' });

  const client = await pool.connect();
  await client.query('begin');
  assert.strictEqual((await client.query('delete from item where id = any($1)', [[1, 2, 3]])).rowCount, 3);
  await client.query('rollback');
  const [count, page] = await client.query('select count(*) from item; select id from item order by id limit 1');
  assert.deepStrictEqual([count.rows, page.rows], [[{ count: '51' }], [{ id: 1 }]]);
  assert.strictEqual((await client.query('select id from item limit $1 offset $2', [5, 48])).rowCount, 3);
  client.release();
  await pool.end();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
