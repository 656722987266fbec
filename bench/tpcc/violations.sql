-- The number of rows that break one of the consistency conditions.
select (select count(*) from warehouse where w_ytd <> (select sum(d_ytd) from district where d_w_id = w_id))
     + (select count(*) from warehouse where w_ytd <> (select sum(h_amount) from history where h_w_id = w_id))
     + (select count(*) from district
        where d_next_o_id - 1 <> (select max(o_id) from orders where o_w_id = d_w_id and o_d_id = d_id))
     + (select count(*) from (select from new_order group by no_w_id, no_d_id
                              having max(no_o_id) - min(no_o_id) + 1 <> count(*)) gaps)
     + (select count(*) from district
        where (select sum(o_ol_cnt) from orders where o_w_id = d_w_id and o_d_id = d_id)
           <> (select count(*) from order_line where ol_w_id = d_w_id and ol_d_id = d_id))
     + (select count(*) from orders left join new_order on (no_w_id, no_d_id, no_o_id) = (o_w_id, o_d_id, o_id)
        where (o_carrier_id is null) <> (no_o_id is not null))
     + ((select sum(c_balance + c_ytd_payment) from customer)
        <> (select sum(ol_amount) from order_line where ol_delivery_d is not null))::int;
