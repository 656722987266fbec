"""A shop with a race: eight clerks sell from a stock of 100 lamps. See docs/histories.md.

    shop.py CONNECTION_STRING [ISOLATION_LEVEL]
"""
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

import psycopg2

CLERKS = 8


def sell_one(cursor: Any) -> bool:
    cursor.execute("SELECT quantity FROM stock WHERE item = 'lamp'")
    (quantity,) = cursor.fetchone()
    if quantity == 0:
        return False
    cursor.execute("UPDATE stock SET quantity = %s WHERE item = 'lamp'", [quantity - 1])
    return True


def work_as_clerk(address: str, level: str) -> int:
    """Sells until none is left, and returns how many."""
    sold = 0
    with closing(psycopg2.connect(address)) as connection:
        connection.set_session(isolation_level=level)
        while True:
            try:
                with connection:
                    if not sell_one(connection.cursor()):
                        return sold
                sold += 1
            except psycopg2.errors.DeadlockDetected:
                continue


def main(address: str, level: str = "READ COMMITTED") -> None:
    with closing(psycopg2.connect(address)) as connection, connection:
        connection.cursor().execute("DROP TABLE IF EXISTS stock;"
                                    "CREATE TABLE stock (item text PRIMARY KEY, quantity int);"
                                    "INSERT INTO stock VALUES ('lamp', 100)")
    with ThreadPoolExecutor(CLERKS) as clerks:
        print(f"sold {sum(clerks.map(work_as_clerk, [address] * CLERKS, [level] * CLERKS))} of 100 lamps")


if __name__ == "__main__":
    main(*sys.argv[1:])
