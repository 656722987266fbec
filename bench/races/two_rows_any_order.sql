-- Update two rows of one table, in no agreed order. Who loses the race deadlocks.
-- check: select sum(coins) = 5000 from wallet
\set payer random(1, 10)
\set payee random(1, 10)
BEGIN;
UPDATE wallet SET coins = coins - 5 WHERE id = :payer;
UPDATE wallet SET coins = coins + 5 WHERE id = :payee;
COMMIT;
