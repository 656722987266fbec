-- Find a row by a unique text column, and save it by its id, as an ORM does. A lost race loses a hit.
-- check: select sum(hits) = (select count(*) from visit) from page
\set n random(1, 4)
BEGIN;
SELECT id, hits FROM page WHERE slug = 'page-' || :n::int \gset
\set hits :hits + 1
UPDATE page SET hits = :hits WHERE id = :id;
INSERT INTO visit (page) VALUES (:id);
COMMIT;
