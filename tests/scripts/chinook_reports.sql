-- Reports on the Chinook sample database. Each has one right answer, with its rows in a fixed order.

-- Revenue by country.
select billing_country, count(*), sum(total), avg(total) from invoice group by 1 order by 3 desc, 1;

-- The best customers.
select first_name || ' ' || last_name as customer, sum(total) as spent
from customer join invoice using (customer_id) group by customer_id order by spent desc, customer limit 10;

-- Revenue by month, with the running total and the change.
select to_char(month, 'YYYY-MM') as month, revenue, sum(revenue) over w as so_far, revenue - lag(revenue) over w as change
from (select date_trunc('month', invoice_date) as month, sum(total) as revenue from invoice group by 1) m
window w as (order by month) order by 1;

-- The artists that sell most.
select ar.name, sum(l.unit_price * l.quantity) as revenue, count(distinct i.customer_id) as buyers
from artist ar join album al using (artist_id) join track t using (album_id) join invoice_line l using (track_id)
  join invoice i using (invoice_id)
group by ar.name having count(*) > 20 order by 2 desc, 1;

-- Each country's favourite genres.
with sales as (
  select c.country, g.name, count(*) as sold, rank() over (partition by c.country order by count(*) desc)
  from customer c, invoice i, invoice_line l, track t, genre g
  where i.customer_id = c.customer_id and l.invoice_id = i.invoice_id and t.track_id = l.track_id and g.genre_id = t.genre_id
  group by 1, 2)
select country, name, sold from sales where rank = 1 order by 1, 2;

-- The chain of command.
with recursive staff as (
  select employee_id, last_name::text as path, 0 as depth from employee where reports_to is null
  union all
  select e.employee_id, path || ' > ' || e.last_name, depth + 1 from employee e join staff s on e.reports_to = s.employee_id)
select * from staff order by path;

-- Artists without an album.
select name from artist a where not exists (select 1 from album where artist_id = a.artist_id) order by name;

-- The share of each genre that has never been sold.
select g.name, count(*) as tracks,
  round(100.0 * count(*) filter (where track_id not in (select track_id from invoice_line)) / count(*), 1) as unsold
from track join genre g using (genre_id) group by 1 order by 3 desc, 1;

-- Playlists, the empty ones too.
select p.playlist_id, p.name, count(t.track_id), coalesce(sum(t.milliseconds), 0) * interval '1 ms' as length
from playlist p left join (playlist_track pt join track t using (track_id)) using (playlist_id) group by p.playlist_id order by 1;

-- Each customer's last invoice.
select distinct on (customer_id) customer_id, invoice_date::date, total from invoice order by customer_id, invoice_date desc;

-- The two longest tracks of each genre.
select g.name, t.* from genre g,
  lateral (select name, milliseconds / 1000 as seconds from track where genre_id = g.genre_id order by 2 desc, 1 limit 2) t
order by 1, 3 desc, 2;

-- Tracks that are far longer than the rest of their album.
select name, milliseconds from track t
where milliseconds > 2.5 * (select avg(milliseconds) from track where album_id = t.album_id) order by track_id;

-- The spread of sizes by medium.
select m.name, percentile_cont(0.5) within group (order by bytes) as median, round(stddev(bytes)) as deviation, min(bytes), max(bytes)
from track natural join (select media_type_id, name as medium from media_type) x join media_type m using (media_type_id)
group by 1 order by 1;

-- Customers of both jazz and metal, but not of blues.
with bought as (
  select customer_id, g.name from invoice join invoice_line using (invoice_id) join track using (track_id) join genre g using (genre_id))
select customer_id from bought where name = 'Jazz' intersect select customer_id from bought where name = 'Metal'
except select customer_id from bought where name = 'Blues' order by 1;

-- Sales by agent and year.
select e.last_name, age(e.hire_date, e.birth_date) as hired_at,
  sum(case when extract(year from invoice_date) % 2 = 0 then total else 0 end) as even_years,
  sum(total) filter (where extract(isodow from invoice_date) > 5) as weekends
from employee e left join customer c on c.support_rep_id = e.employee_id left join invoice using (customer_id)
group by e.employee_id order by 1;

-- Cities with customers or employees.
select city, c.n as customers, e.n as employees
from (select city, count(*) n from customer group by 1) c full join (select city, count(*) n from employee group by 1) e using (city)
order by 1;

-- Mail domains.
select split_part(email, '@', 2) as domain, string_agg(left(last_name, 3), ', ' order by last_name), array_agg(distinct country)
from customer group by 1 having count(*) > 1 order by 1;

-- Text in other alphabets.
select name, length(name), octet_length(name), composer from track
where name ~ '[ãçéö]' and (composer ilike '%gil%' or composer is null) order by name, track_id limit 25;

-- Genres that are bought together.
select a.genre_id, b.genre_id, count(distinct x.invoice_id) as invoices
from invoice_line x join invoice_line y using (invoice_id) join track a on a.track_id = x.track_id join track b on b.track_id = y.track_id
where a.genre_id < b.genre_id group by 1, 2 order by 3 desc, 1, 2 fetch first 15 rows only;

-- Invoices as documents, with a check of their totals.
select jsonb_build_object('id', invoice_id, 'lines', jsonb_agg(track_id order by track_id), 'right', total = sum(unit_price * quantity)),
  ntile(4) over (order by total, invoice_id) as quartile
from invoice join invoice_line using (invoice_id) where invoice_id % 40 = 0 group by invoice_id order by invoice_id;
