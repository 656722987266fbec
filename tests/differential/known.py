"""The differences that docs/sql.md admits to."""

import dataclasses
import re

from values import GROUPS

LITERAL = "^select '"
RESULT = r"^\("

# Each has a name and patterns for the statement, PostgreSQL's outcome and Rigor's.
KNOWN = [
    ("an array of several dimensions", r"array_fill\(|array_agg\(|array\[|array\(|'\{.*\{|format binary",
     RESULT + "|^ERROR 22", "^ERROR 0A000: an array of several dimensions"),
    ("a time with time zone", "at time zone", RESULT + "|^ERROR 22", "^ERROR 0A000: .*time with time zone"),
    ("a volatile row compared with a subquery", r"random\(\).* (any|all) \(", RESULT,
     "^ERROR 0A000: comparing a volatile row"),
    ("ambiguous only among types that Rigor lacks", "",
     r"^ERROR 42725: .*( (age|[gs]et_bit|trunc|unnest)\(unknown|: unknown (\?\||&&) unknown)",
     RESULT + "|^ERROR 22|^ERROR 42804: could not determine polymorphic"),
    ("an operator that both lack, and PostgreSQL finds ambiguous", "@>|<@",
     "^ERROR 42725: .*(unknown (@>|<@) json|json (@>|<@) unknown)$", "^ERROR 42883"),
    ("a date past the last timestamp, compared with one", "[<=>] c_timestamp|c_timestamp(tz)? [<=>]", RESULT,
     "^ERROR 22008: date out of range for timestamp"),
    ("an overflow that PostgreSQL lets wrap", r"make_interval\(", RESULT,
     "^ERROR 22008: interval out of range"),
    ("the age of infinity, for which PostgreSQL gives a number", r"age\(.*infinity|age\(.*c_(date|timestamp)",
     r"29\d{4}", "^ERROR 22008: timestamp out of range"),
    ("a rare spelling of a time that Rigor refuses",
     LITERAL + r"(.*(\b|T)24\d{4}|[A-Z][a-z]+ \d{4}(,? | ?BCT|T)\d\d?\.\d).*::.(time|date)",
     RESULT + "|^ERROR 220(08|09|23)", "^ERROR 2200[78]"),
    ("an era run into a time, which PostgreSQL takes for a POSIX zone", LITERAL + r".* BCT\d",
     RESULT + "|^ERROR 2200[789]", "^ERROR 22023: time zone"),
    ("a version of jsonb that both refuse", r"c_+jsonb\) from stdin",
     "^ERROR XX000: unsupported jsonb version", "^ERROR 22P03"),
    ("two bad bytes in one text", r"convert_from\(", "^ERROR 22021: .*0x00", "^ERROR 22P05"),
    ("a NULL start that PostgreSQL does not look at", r"array_position\(", RESULT,
     "^ERROR 22004: initial position"),
    ("an encoding that PostgreSQL does not look at", r"length\(", RESULT, "^ERROR 22023: invalid .*encoding"),
    ("a lower limit on arrays", r"^copy copied \(c__", "^ERROR (08P01|22P03)", "^ERROR 54000: array size"),
]


def differs_only_in_groups(case, agree):
    """Whether a pattern has repeats to divide a match among, and the servers agree on the whole matches."""
    sql = case.sql
    for group in GROUPS:
        sql = sql.replace(group, "(?:" + group[1:])
    return sql != case.sql and re.search(r"[*+?}]", case.sql) and agree(dataclasses.replace(case, sql=sql))


def differs_only_at_lowest_count(case, agree):
    """For right(text, -2147483648) PostgreSQL's negation wraps around, and it keeps the whole text."""
    sql = case.sql.replace("-2147483648", "-2147483647").replace("c_int4", "greatest(c_int4, -2147483647)")
    return "right(" in sql and sql != case.sql and agree(dataclasses.replace(case, sql=sql))


def lacks_only_modifiers(expected, got):
    return got.rows == expected.rows and len(got.columns) == len(expected.columns) > 0 and all(
        ours == theirs or ours[:3] == (*theirs[:2], -1)
        for ours, theirs in zip(got.columns, expected.columns))


def lacks_only_null_flags(expected, got):
    """Whether binary arrays differ only in the word after a count of one dimension: 1 there, 0 here."""
    if expected.sqlstate or got.sqlstate:
        return False
    theirs, ours = expected.rows[0], got.rows[0]
    return len(theirs) == len(ours) and all(
        theirs[at - 15:at + 1] == "0000000100000001" and ours[at] == "0"
        for at in range(len(ours)) if theirs[at] != ours[at])


def known_difference(case, expected, got, agree):
    """The name of the difference, or None if it is a fault. `agree` tries another case on both servers."""
    for name, *patterns in KNOWN:
        if all(re.search(pattern, str(text)) for pattern, text in zip(patterns, (case, expected, got))):
            return name
    if got.columns and got.columns == expected.columns and differs_only_in_groups(case, agree):
        return "a group's share of a match"
    if got.columns and got.columns == expected.columns and differs_only_at_lowest_count(case, agree):
        return "the lowest count for right()"
    if re.search("case |coalesce", str(case)) and lacks_only_modifiers(expected, got):
        return "a modifier that PostgreSQL finds by folding constants"
    if case.binary and re.search(r"\[.*:.*\]", case.sql) and lacks_only_null_flags(expected, got):
        return "the flag for NULLs in a binary slice that has none"
    return None
