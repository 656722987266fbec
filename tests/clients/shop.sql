-- One of each kind of object that a dump must carry.
create schema shop;
comment on schema shop is 'What is sold';
create type shop.state as enum ('new', 'paid', 'it''s sent');

create table shop.customer (
  id serial primary key,
  name varchar(40) collate "C" not null check (name <> ''),
  email text unique,
  tags text[] default '{}',
  joined timestamptz(0) default '2020-01-02 03:04:05+00',
  retired int,
  "Key" uuid
);
alter table shop.customer drop column retired;
comment on table shop.customer is 'Who buys';
comment on column shop.customer.name is 'As they spell it';
create index customer_name on shop.customer (lower(name) desc, email text_pattern_ops) where tags is not null;

create table orders (
  id bigint generated always as identity (start with 100 increment by 5),
  customer int not null references shop.customer on delete cascade deferrable initially deferred,
  state shop.state default 'new',
  price numeric(8, 2) check (price between 0 and 1000),
  quantity smallint default 1,
  total numeric generated always as (price * quantity) stored,
  details jsonb,
  photo bytea,
  wait interval,
  weight float8,
  primary key (id),
  unique (customer, state) include (price) deferrable
) with (fillfactor = 90);
alter table orders add constraint some_quantity check (quantity > 0) not valid;
comment on constraint some_quantity on orders is 'Older orders may have none';

alter table orders alter photo set storage external, alter details set compression pglz, alter price set statistics 500,
  alter customer set (n_distinct = -0.1), cluster on orders_pkey, replica identity full;
alter table shop.customer replica identity using index customer_pkey;
alter index shop.customer_name alter 1 set statistics 200;
create statistics shop.basket (ndistinct, mcv) on customer, state, (price * quantity) from orders;
alter statistics shop.basket set statistics 50;
comment on statistics shop.basket is 'They go together';

create sequence ticket as int start 10 increment -1 minvalue 1 maxvalue 10 cycle;

create view spending as
  select c.id, c.name, sum(o.total) as total, case when count(*) > 1 then 'many' else 'one' end as visits
  from shop.customer c left join orders o on o.customer = c.id and o.state <> 'new' group by c.id;
create view best (who, place) as
  select name, rank() over (order by total desc nulls last) from spending where id in (select customer from orders);

grant usage on schema shop to clerk;
grant select, insert on orders to clerk with grant option;
grant update (email) on shop.customer to clerk;
grant select on best to public;
alter sequence ticket owner to clerk;
alter default privileges in schema shop grant select on tables to clerk;

insert into shop.customer (name, email, tags, "Key") values
  ('Åsa', 'asa@example.org', '{a,"b c",NULL}', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'), (E'Tab\tand\\', null, null, null);
insert into orders (customer, state, price, quantity, details, photo, wait, weight) values
  (1, 'paid', 9.99, 3, '{"gift": true}', '\x00ff', '1 day 02:00', 0.1), (1, 'it''s sent', 100, 1, null, '', null, 'NaN'),
  (2, default, null, default, '[]', null, '-3 months', 1e-300);
select nextval('ticket'), nextval('ticket');
