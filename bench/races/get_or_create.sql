-- Look for a row by a unique name, and insert it if it is absent. Who loses the race breaks the constraint.
-- check: select count(distinct title) = count(*) from label
SELECT nextval('arrival') / 4 AS n \gset
BEGIN;
SELECT count(*) AS present FROM label WHERE title = 'label ' || :n::int \gset
\if :present = 0
INSERT INTO label (title) VALUES ('label ' || :n::int);
\endif
COMMIT;
