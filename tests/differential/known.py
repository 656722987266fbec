"""The differences that docs/sql.md admits to."""

import re

LITERAL = "^select '"

# Each has a name and patterns for the statement, PostgreSQL's outcome and Rigor's.
KNOWN = [
    ("refused as not supported", "", "", "^ERROR 0A000: .*(dimension|back reference|lookaround|time zone)"),
    ("ambiguous only among types that Rigor lacks", "",
     r"^ERROR 42725: .*(age\(|get_bit\(|trunc\(|unnest\(|\?\||&&)", ""),
    ("an overflow that PostgreSQL lets wrap", "make_interval", "", "^ERROR 22008: interval out of range"),
    ("to_char of what does not fit, which PostgreSQL cuts short", "to_char", "N,?a,?N|I,?n,?f|#",
     "N,?a,?N|I,?n,?f|#"),
    ("a Roman numeral far out of range", "(?i)to_char.*rn'", "^ERROR (22003|0A000)", "#"),
    ("a repeated group's share of a match", r"(regexp_|substring).*[+*?}]\)[+*{]", "^[^E]", "^[^E]"),
    ("a lazy quantifier's share of a match", r"(regexp_|substring).*\)[+*]\?", "^[^E]", "^[^E]"),
    ("a quantifier after a space that the flag x skips", r"regexp_.*'\^ [*+{].*'x'", "^ERROR 2201B", ""),
    ("two faults in one date or interval", LITERAL + ".*'::.(time|date|interval)", "^ERROR 22", "^ERROR 22"),
    ("a rare spelling of a time that Rigor refuses",
     LITERAL + r"(J\d|\d{4}\.\d{3}|.*\b24\d{4}|.*(, |BCT)\d\d\.\d\d\b).*::.time", "^[^E]", "^ERROR 22"),
    ("a rare spelling of a time that Rigor takes", LITERAL + '(epoch.|.*/.*::"time")', "^ERROR 22", "^[^E]"),
    ("the negation of the lowest integer", r"- \(-2147483648\)", "", "^ERROR 22003"),
    ("NULLIF of a date and a timestamp", r"nullif\(c_(date|timestamp),.*timestamp", "^[^E]", "^[^E]"),
    ("an IN list that PostgreSQL rounds to float4", r'c_numeric in \(.*"float4"', "^[^E]", "^[^E]"),
    ("the flag for NULLs in a binary slice that has none", r"\[.*:.*\].*in binary", "^[^E]", "^[^E]"),
    ("bad bytes that both refuse", "format binary|convert_from", "^ERROR (XX000|22021)", "^ERROR 22P0"),
    ("an argument that PostgreSQL does not look at",
     r"array_position\(.*null::.int4|length\(.*'::.text.\)", "^[^E]", "^ERROR 22(004|023)"),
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
    if re.search("case |coalesce", str(case)) and lacks_only_modifiers(expected, got):
        return "a modifier that PostgreSQL finds by folding constants"
    return None
