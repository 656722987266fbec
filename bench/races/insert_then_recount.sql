-- Insert a child, and store the number of children in the parent. A lost race leaves a count too low, but
-- only until that poll's next vote.
-- check: select bool_and(votes = (select count(*) from vote where vote.poll = poll.id)) from poll
\set poll random(1, 4)
BEGIN;
INSERT INTO vote (poll) VALUES (:poll);
UPDATE poll SET votes = (SELECT count(*) FROM vote WHERE vote.poll = :poll) WHERE id = :poll;
COMMIT;
