"""A quick share of the differential cases, and proof that a wrong server would not pass them."""

import dataclasses
import os
import unittest

from differential import Comparison
from servers import Session, start_postgres, start_rigor

ROUNDS = 6

# Each makes Rigor answer another question than it was asked.
FAULTS = {
    "a value": (" <= ", " < "),
    "a join": (" left join ", " inner join "),
    "an order": (" desc nulls last", " desc"),
    "a second draw": (" r <> r", " r <> random()"),
    "an upsert": ("xmax = 0", "true"),
    "a type": ("count(*)", "count(*)::int"),
    "a name": (" c0 from ", " other from "),
    "a SQLSTATE": ('::"', '::"no_such_'),
}


class FaultySession(Session):
    fault = None

    def answer(self, case):
        return super().answer(dataclasses.replace(case, sql=case.sql.replace(*self.fault)))


class Differential(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.rigor_port = cls.enterClassContext(start_rigor(os.environ["RIGOR_PROGRAM"]))
        cls.postgres = cls.enterClassContext(Session(cls.enterClassContext(start_postgres())))

    def test_rigor_agrees_with_postgres(self):
        comparison = Comparison(self.enterContext(Session(self.rigor_port)), self.postgres)
        for seed in range(1, ROUNDS + 1):
            comparison.play_round(seed)
        self.assertFalse(comparison.differences, "\n" + "\n".join(comparison.differences[:20]))
        self.assertGreater(comparison.tally["same result"], 0.7 * comparison.tally.total())

    def test_each_fault_is_found(self):
        rigor = self.enterContext(FaultySession(self.rigor_port))
        comparison = Comparison(rigor, self.postgres, query_share=0.7)
        for name, rigor.fault in FAULTS.items():
            with self.subTest(name):
                comparison.differences.clear()
                comparison.play_round(seed=1, cases=500)
                self.assertTrue(comparison.differences)


if __name__ == "__main__":
    unittest.main()
