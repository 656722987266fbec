"""The differences that docs/sql.md admits to."""

import re

# Each has a name and patterns for the statement, PostgreSQL's outcome and Rigor's.
KNOWN = [
    ("refused as not supported", "", "", "^ERROR 0A000: .*(dimension|back reference|lookaround|time zone)"),
    ("ambiguous only among types that Rigor lacks", "", r"^ERROR 42725: .*(age\(|unnest\(|\?\|)", ""),
    ("an overflow that PostgreSQL lets wrap", "make_interval", "", "^ERROR 22008: interval out of range"),
    ("to_char of what does not fit, which PostgreSQL cuts short", "to_char", "NaN|Inf|#", "NaN|Inf|#"),
    ("a repeated group's share of a match", r"(regexp_|substring).*[+*?}]\)[+*{]", "^[^E]", "^[^E]"),
    ("a lower limit", "^copy", "^ERROR", "^ERROR 54000: array size"),
]


def lacks_only_modifiers(expected, got):
    return got.rows == expected.rows and len(got.columns) == len(expected.columns) > 0 and all(
        ours == theirs or ours[:3] == (*theirs[:2], -1)
        for ours, theirs in zip(got.columns, expected.columns))


def known_difference(case, expected, got):
    """The name of the difference, or None if it is a fault."""
    for name, *patterns in KNOWN:
        if all(re.search(pattern, str(text)) for pattern, text in zip(patterns, (case, expected, got))):
            return name
    if re.search("case |coalesce", case.sql) and lacks_only_modifiers(expected, got):
        return "a modifier that PostgreSQL finds by folding constants"
    return None
