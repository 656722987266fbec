-- Book a room unless a booking overlaps. The wanted times move on, so that some are always free. A lost race
-- books a room twice.
-- check: select bool_and(starts >= previous) from (select starts, lag(ends) over (partition by room order by starts) previous from booking) b
\set room random(1, 4)
SELECT nextval('arrival') AS now \gset
\set starts :now + random(0, 15)
\set ends :starts + random(1, 8)
BEGIN;
SELECT count(*) AS clashes FROM booking WHERE room = :room AND starts < :ends AND ends > :starts \gset
\if :clashes = 0
INSERT INTO booking (room, starts, ends) VALUES (:room, :starts, :ends);
\endif
COMMIT;
