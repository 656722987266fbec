"""The differences that docs/sql.md admits to."""

import re

LITERAL = "^select '"

# Each has a name and patterns for the statement, PostgreSQL's outcome and Rigor's.
KNOWN = [
    ("refused as not supported", "", "", "^ERROR 0A000: .*(dimension|back reference|lookaround|time zone)"),
    ("ambiguous only among types that Rigor lacks", "",
     r"^ERROR 42725: .*(age\(|[gs]et_bit\(|trunc\(|unnest\(|\?\||&&)", ""),
    ("an overflow that PostgreSQL lets wrap", "make_interval", "", "^ERROR 22008: interval out of range"),
    ("the age of infinity, for which PostgreSQL gives a number", r"age\(.*infinity|age\(.*c_timestamp",
     r"29\d{4}", "^ERROR 22008: timestamp out of range"),
    ("a repeated group's share of a match", r"(regexp_|substring).*[+*?}]\)[+*{]", "^[^E]", "^[^E]"),
    ("a lazy quantifier's share of a match", r"(regexp_|substring).*\)[+*]\?", "^[^E]", "^[^E]"),
    ("a quantifier after a space that the flag x skips", r"regexp_.*'\^ [*+{].*'x'", "^ERROR 2201B", ""),
    ("a rare spelling of a time that Rigor refuses",
     LITERAL + r"(.*(\b|T)24\d{4}|[A-Z][a-z]+ \d{4}(,? | ?BCT|T)\d\d?\.\d).*::.(time|date)", "^[^E]",
     "^ERROR 2200[78]"),
    ("an era run into a time, which PostgreSQL takes for a POSIX zone", LITERAL + r".* BCT\d", "",
     "^ERROR 22023: time zone"),
    ("a version of jsonb that both refuse", "format binary", "^ERROR XX000: unsupported jsonb version",
     "^ERROR 22P03"),
    ("two bad bytes in one text", "convert_from", "^ERROR 22021: .*0x00", "^ERROR 22P05"),
    ("an argument that PostgreSQL does not look at",
     r"array_position\(.*null::.int4|length\(.*'::.text.\)", "^[^E]", "^ERROR 22(004|023)"),
    ("a lower limit", "^copy", "^ERROR", "^ERROR 54000: array size"),
]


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


def known_difference(case, expected, got):
    """The name of the difference, or None if it is a fault."""
    for name, *patterns in KNOWN:
        if all(re.search(pattern, str(text)) for pattern, text in zip(patterns, (case, expected, got))):
            return name
    if re.search("case |coalesce", str(case)) and lacks_only_modifiers(expected, got):
        return "a modifier that PostgreSQL finds by folding constants"
    if case.binary and re.search(r"\[.*:.*\]", case.sql) and lacks_only_null_flags(expected, got):
        return "the flag for NULLs in a binary slice that has none"
    return None
