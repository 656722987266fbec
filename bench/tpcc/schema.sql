-- A tenth of TPC-C's items, customers and orders for each of 8 warehouses. terminal.cc has the same sizes.
create table warehouse (w_id int primary key, w_name text, w_tax numeric(4, 4), w_ytd numeric(14, 2));
create table district (d_w_id int, d_id int, d_name text, d_tax numeric(4, 4), d_ytd numeric(14, 2), d_next_o_id int,
                       primary key (d_w_id, d_id));
create table customer (c_w_id int, c_d_id int, c_id int, c_first text, c_last text, c_discount numeric(4, 4),
                       c_balance numeric(14, 2), c_ytd_payment numeric(14, 2), c_payment_cnt int, c_delivery_cnt int,
                       c_data text, primary key (c_w_id, c_d_id, c_id));
create table history (h_c_w_id int, h_c_d_id int, h_c_id int, h_w_id int, h_d_id int, h_date timestamp,
                      h_amount numeric(6, 2));
create table orders (o_w_id int, o_d_id int, o_id int, o_c_id int, o_entry_d timestamp, o_carrier_id int, o_ol_cnt int,
                     primary key (o_w_id, o_d_id, o_id));
create table new_order (no_w_id int, no_d_id int, no_o_id int, primary key (no_w_id, no_d_id, no_o_id));
create table order_line (ol_w_id int, ol_d_id int, ol_o_id int, ol_number int, ol_i_id int, ol_supply_w_id int,
                         ol_delivery_d timestamp, ol_quantity int, ol_amount numeric(6, 2), ol_dist_info text,
                         primary key (ol_w_id, ol_d_id, ol_o_id, ol_number));
create table item (i_id int primary key, i_name text, i_price numeric(5, 2), i_data text);
create table stock (s_w_id int, s_i_id int, s_quantity int, s_ytd int, s_order_cnt int, s_dist_info text, s_data text,
                    primary key (s_w_id, s_i_id));

insert into warehouse select w, 'w' || w, 0.1, 30000 from generate_series(1, 8) w;
insert into district select w_id, d, 'd' || d, 0.05, 3000, 301 from warehouse, generate_series(1, 10) d;
insert into customer select d_w_id, d_id, c, 'first' || c, 'last' || c % 100, 0.1, -10, 10, 1, 0, repeat('c', 300)
  from district, generate_series(1, 300) c;
insert into history select c_w_id, c_d_id, c_id, c_w_id, c_d_id, localtimestamp, 10 from customer;
insert into orders select c_w_id, c_d_id, c_id, c_id, localtimestamp, case when c_id <= 210 then 1 end, 10 from customer;
insert into new_order select o_w_id, o_d_id, o_id from orders where o_carrier_id is null;
insert into order_line select o_w_id, o_d_id, o_id, n, 1 + (o_id * 31 + n * 977) % 10000, o_w_id,
  case when o_carrier_id is not null then o_entry_d end, 5, case when o_carrier_id is null then 50 else 0 end,
  repeat('d', 24) from orders, generate_series(1, 10) n;
insert into item select i, 'item' || i, 1 + i % 100, repeat('i', 40) from generate_series(1, 10000) i;
insert into stock select w_id, i_id, 10 + i_id % 91, 0, 0, repeat('d', 24), repeat('s', 250) from warehouse, item;

create index on customer (c_w_id, c_d_id, c_last, c_first);
create index on orders (o_w_id, o_d_id, o_c_id, o_id);
analyze;
