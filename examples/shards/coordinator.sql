-- Runs on the coordinator, a PostgreSQL, when it is new. SHARDS is a list such as "one:5432 two:5432".
\getenv shards SHARDS
\getenv password POSTGRES_PASSWORD

-- At any lower level, postgres_fdw asks its shards for REPEATABLE READ, which allows phantoms.
alter database :"DBNAME" set default_transaction_isolation = serializable;
-- Without these, rows of all shards come to the coordinator to be joined and summed.
alter database :"DBNAME" set enable_partitionwise_aggregate = on;
alter database :"DBNAME" set enable_partitionwise_join = on;

create extension postgres_fdw;
create table account (id bigint not null, owner text not null, balance bigint not null) partition by hash (id);

-- No shard sees a deadlock that spans shards, so only lock_timeout ends one.
select
  format($$create server %I foreign data wrapper postgres_fdw
           options (host %L, port %L, dbname 'postgres', batch_size '100', options '-c lock_timeout=2s')$$,
         'shard' || number, split_part(address, ':', 1), split_part(address, ':', 2)),
  format($$create user mapping for current_user server %I options (user 'postgres', password %L)$$,
         'shard' || number, :'password'),
  format($$create foreign table %I partition of account for values with (modulus %s, remainder %s)
           server %I options (table_name 'account')$$,
         'account' || number, count(*) over (), number - 1, 'shard' || number)
from string_to_table(:'shards', ' ') with ordinality as shard (address, number) \gexec
