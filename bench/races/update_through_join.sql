-- Find a row through a join, and save it by its id. A lost race sells an item that stays in stock.
-- check: select sum(10000000 - quantity) = (select count(*) from sale) from stock
\set code random(101, 104)
BEGIN;
SELECT s.id, s.quantity FROM product p JOIN stock s ON s.product = p.id WHERE p.code = :code \gset
\set quantity :quantity - 1
UPDATE stock SET quantity = :quantity WHERE id = :id;
INSERT INTO sale (stock) VALUES (:id);
COMMIT;
