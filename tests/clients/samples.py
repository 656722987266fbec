"""A value of each type, as Python's drivers give it."""
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from uuid import UUID

SAMPLES = {
    "bool": True,
    "int2": -7,
    "int4": 70_000,
    "int8": 2**40,
    "float4": 1.5,
    "float8": -1e100,
    "numeric": Decimal("-12345678901234567890.0120"),
    "text": "it's \\ grüß 😀",
    "varchar(5)": "ab",
    "char(2)": "ab",
    "bytea": b"\x00\xff\\",
    "date": date(1999, 12, 31),
    "time": time(1, 2, 3, 456),
    "timestamp": datetime(2024, 2, 29, 23, 59, 59, 999999),
    "timestamptz": datetime(2024, 6, 1, 12, tzinfo=timezone(timedelta(hours=2))),
    "interval": timedelta(days=3, seconds=4, microseconds=5),
    "uuid": UUID("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
    "int4[]": [1, None, 3],
    "text[]": ["a b", "", 'q"', None],
}

COLUMNS = ", ".join(f"c{n} {name}" for n, name in enumerate(SAMPLES))
ROW = tuple(SAMPLES.values())
