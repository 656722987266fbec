"""Random partial indexes, with the queries and upserts that may or may not use them."""

from servers import Case

ROWS = ", ".join(f"({number}, {n}, {state}, {live})" for number, (n, state, live) in enumerate(
    (n, state, live) for n in ("null", 0, 1, 2, 3) for state in ("null", "'new'", "'open'", "'done'")
    for live in ("null", "true", "false")))
ATOMS = ["n {compare} {number}", "{number} {compare} n", "not n {compare} {number}", "n is {not} null",
         "n {not} in ({number}, {number})", "n between {number} and {number}", "state = {state}",
         "state <> {state}", "state {not} in ({state}, {state})", "state is not null", "{not} live",
         "live = true", "live = false"]


class IndexCaseMaker:
    def __init__(self, rng):
        self.rng = rng

    def set_up(self):
        """A row for each combination of values that the predicates can tell apart."""
        return ["create table items (k int, n int, state varchar(10), live bool, hits int default 0)",
                f"insert into items values {ROWS}"]

    def fill(self, template):
        words = {"{compare}": ["=", "<>", "<", "<=", ">", ">="], "{number}": "0123", "{not}": ["", "not"],
                 "{state}": ["'new'", "'open'", "'done'"]}
        for name, choices in words.items():
            while name in template:
                template = template.replace(name, self.rng.choice(choices), 1)
        return template

    def predicate(self, atoms):
        parts = [self.fill(self.rng.choice(atoms)) for _ in range(self.rng.choice([1, 1, 2]))]
        return "(" + self.rng.choice([" and ", " or "]).join(parts) + ")"

    def next_case(self, check):
        atoms = self.rng.sample(ATOMS, 2)
        indexed = self.predicate(atoms)
        asked = self.rng.choice([indexed, f"{self.predicate(ATOMS)} and {indexed}", self.predicate(atoms),
                                 f"{self.predicate(atoms)} and {self.predicate(ATOMS)}"])
        index = f"create unique index on items (k) where {indexed}"
        if self.rng.random() < 0.4:
            check(Case(f"select k from items where k >= 0 and {asked}", False, index))
            return
        action = self.rng.choice(["nothing", "update set hits = items.hits + 1",
                                  "update set hits = excluded.k where items.n > 0"])
        check(Case("insert into items select k + k % 2 * 100, n, state, live from items "
                   f"on conflict (k) where {asked} do {action} returning *, xmax = 0", False, index))
