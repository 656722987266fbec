-- Runs on each shard when it is new.
create table account (
  id bigint primary key,
  owner text not null,
  balance bigint not null check (balance >= 0)
);
create index on account (owner);
