-- Replace all the lines of a cart. A lost race leaves the lines of both transactions.
-- check: select not exists (select from cart_line group by cart having count(*) <> 2)
SELECT nextval('arrival') / 4 AS cart \gset
BEGIN;
DELETE FROM cart_line WHERE cart = :cart;
INSERT INTO cart_line (cart, item) VALUES (:cart, 1), (:cart, 2);
COMMIT;
