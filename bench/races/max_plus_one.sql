-- Number a document's next revision by the greatest so far. Who loses the race breaks the primary key.
-- check: select not exists (select from revision group by document having max(number) <> count(*))
\set document random(1, 4)
BEGIN;
SELECT coalesce(max(number), 0) AS latest FROM revision WHERE document = :document \gset
\set number :latest + 1
INSERT INTO revision (document, number) VALUES (:document, :number);
COMMIT;
