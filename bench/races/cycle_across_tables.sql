-- Move money between a customer's two accounts, which are in two tables. Each direction reads and saves its
-- source first, so the two take the tables in opposite orders. A lost race makes or destroys money.
-- check: select bool_and(c.balance + s.balance = 2000) from checking c join savings s using (customer)
\set customer random(1, 4)
\set amount random(1, 100)
BEGIN;
\if random(0, 1)
SELECT balance FROM checking WHERE customer = :customer \gset
\set balance :balance - :amount
UPDATE checking SET balance = :balance WHERE customer = :customer;
SELECT balance FROM savings WHERE customer = :customer \gset
\set balance :balance + :amount
UPDATE savings SET balance = :balance WHERE customer = :customer;
\else
SELECT balance FROM savings WHERE customer = :customer \gset
\set balance :balance - :amount
UPDATE savings SET balance = :balance WHERE customer = :customer;
SELECT balance FROM checking WHERE customer = :customer \gset
\set balance :balance + :amount
UPDATE checking SET balance = :balance WHERE customer = :customer;
\endif
COMMIT;
