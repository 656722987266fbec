-- A doctor may go off call if another of the ward is on. No index finds a ward's doctors. A lost race leaves
-- a ward with nobody, and the first of its doctors to come back records that.
-- check: select count(distinct ward) = 4 and not exists (select from alarm) from doctor where on_call
\set me random(0, 11)
\set ward :me / 3
\set leaving random(0, 1)
BEGIN;
\if :leaving
SELECT count(*) AS others FROM doctor WHERE ward = :ward AND on_call AND id <> :me \gset
\if :others > 0
UPDATE doctor SET on_call = false WHERE id = :me;
\endif
\else
SELECT count(*) AS present FROM doctor WHERE ward = :ward AND on_call \gset
\if :present = 0
INSERT INTO alarm (ward) VALUES (:ward);
\endif
UPDATE doctor SET on_call = true WHERE id = :me;
\endif
COMMIT;
