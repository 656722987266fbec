-- The tables of all the races. Each other file here is a pgbench script whose line "-- check:" is a query
-- that is true afterwards unless a race was lost.

-- Divided by 4, it gives a value that is new, and that four transactions want at about the same time.
create sequence arrival;

create table label (id serial primary key, title text not null unique);

create table revision (document int, number int, primary key (document, number));

create table poll (id int primary key, votes int not null);
create table vote (id serial primary key, poll int not null references poll);
create index on vote (poll);
insert into poll select n, 0 from generate_series(1, 4) n;

create table cart_line (id serial primary key, cart int not null, item int not null);
create index on cart_line (cart);

create table wallet (id int primary key, coins int not null);
insert into wallet select n, 500 from generate_series(1, 10) n;

create table page (id int primary key, slug text not null unique, hits int not null);
create table visit (id serial primary key, page int not null);
insert into page select n, 'page-' || n, 0 from generate_series(1, 4) n;

create table product (id int primary key, code int not null unique);
create table stock (id int primary key, product int not null references product, quantity int not null);
create index on stock (product);
create table sale (id serial primary key, stock int not null);
insert into product select n, 100 + n from generate_series(1, 4) n;
insert into stock select 10 + n, n, 10000000 from generate_series(1, 4) n;

create table doctor (id int primary key, ward int not null, on_call boolean not null);
create table alarm (id serial primary key, ward int not null);
insert into doctor select n, n / 3, true from generate_series(0, 11) n;

create table booking (id serial primary key, room int not null, starts int not null, ends int not null);
create index on booking (room, ends);

create table checking (customer int primary key, balance int not null);
create table savings (customer int primary key, balance int not null);
insert into checking select n, 1000 from generate_series(1, 4) n;
insert into savings select n, 1000 from generate_series(1, 4) n;
