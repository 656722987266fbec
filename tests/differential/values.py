"""Random input text for each type, and for the arguments that have a small language of their own."""

import json
import uuid

ENUM_LABELS = ["sad", "ok", "happy", "very happy"]
ZONES = ["UTC", "Europe/Berlin", "America/New_York", "Asia/Kolkata", "Australia/Lord_Howe",
         "America/Sao_Paulo", "Pacific/Apia"]
MONTHS = "January February March April May June July August September October November December".split()
WORDS = ["", " ", "a", "b", "ab", "abc", "ABC", "foo", "bar", "Hello World", "x y", "42", "-7", "1.5", "é",
         "Straße", "日本", "😀", ",", "a,b,,c", "%", "_", "\\", "'", '"', "\n", "\t", "null", "select", "aab"]
KEYS = ["a", "b", "c", "id", "key", "0", "1", "-1", "é", ""]
UNITS = """microseconds milliseconds second minute hour day week month quarter year decade century millennium
           epoch dow isodow doy isoyear julian timezone timezone_hour timezone_minute""".split()
DATE_PATTERNS = """HH HH12 HH24 MI SS MS US FF1 FF3 FF6 SSSS AM pm A.M. Y,YYY YYYY YYY YY Y IYYY IY BC ad B.C.
                   MONTH Month month MON Mon mon MM DAY Day day DY Dy dy DDD IDDD DD D ID W WW IW CC J Q RM rm
                   TZ tz TZH TZM OF FMDD FMMonth FMDay FMHH12 FMYYYY DDth DDDTH TMMonth "at" "T" """.split()


def quote(text):
    return "'" + text.replace("'", "''") + "'"


def joined(rng, make, most, separator="", least=1):
    return separator.join(make(rng) for _ in range(rng.randint(least, most)))


def one_of(*choices):
    """A maker that picks among texts and other makers."""
    def make(rng):
        choice = rng.choice(choices)
        return choice(rng) if callable(choice) else choice
    return make


def mostly(usual, *rare):
    return lambda rng: usual(rng) if rng.random() < 0.88 else one_of(*rare)(rng)


def between(low, high):
    return lambda rng: str(rng.randint(low, high))


def digits(rng, most):
    return joined(rng, between(0, 9), most)


def integer(bits):
    top = 2 ** (bits - 1)
    return mostly(one_of(between(0, 5), between(-10, 20), between(-2000, 2000)),
                  between(-top, top - 1), str(top - 1), str(-top))


def decimal(whole, fraction):
    return lambda rng: rng.choice(["", "", "-"]) + digits(rng, whole) + "." + digits(rng, fraction)


def scientific(most):
    return lambda rng: f"{decimal(1, 17)(rng)}e{rng.randint(-most, most)}"


def floating(most):
    return mostly(one_of(integer(16), decimal(1, 1), decimal(3, 3), decimal(8, 10)),
                  scientific(most), scientific(20), "NaN", "Infinity", "-Infinity", "-0")


numeric = mostly(one_of(integer(32), decimal(1, 1), decimal(5, 2), decimal(1, 8), decimal(12, 6)),
                 decimal(40, 40), decimal(20, 19), scientific(40), "NaN", "Infinity", "-Infinity", "0.00")


def text(rng):
    return joined(rng, one_of(*WORDS), 3)


def bytea(rng):
    return "\\x" + joined(rng, one_of("00", "01", "61", "62", "20", "5c", "27", "7f", "ff", "c3a9"), 5, "", 0)


def calendar_day(rng):
    year = mostly(between(1990, 2037), between(1, 9999), between(1880, 1990))(rng)
    return f"{year:0>4}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"


def clock(rng):
    fraction = rng.choice(["", "", "." + digits(rng, 7)])
    return f"{rng.randint(0, 23):02}:{rng.randint(0, 59):02}:{rng.randint(0, 59):02}{fraction}"


day = one_of(calendar_day, calendar_day, calendar_day,
             one_of("2024-02-29", "2023-01-31", "2020-12-31", "2021-01-03", "2000-01-01", "2024-03-10",
                    "2024-03-31", "2024-10-27", "2024-11-03", "2011-12-30", "2018-11-04"))
time = mostly(clock, "00:00", "24:00:00", "23:59:59.999999", "02:30", "01:30", "12:00")
offset = one_of("", "", "+00", "+02", "-08", "+05:30", "Z", " PST", " CEST", " Europe/Berlin")
date = mostly(day, "infinity", "-infinity", "0044-03-15 BC", "0001-01-01", "0001-12-31 BC", "12345-06-07")
timestamp = mostly(lambda rng: f"{day(rng)} {time(rng)}", date)
timestamptz = mostly(lambda rng: f"{day(rng)} {time(rng)}{offset(rng)}", date)


def interval(rng):
    units = ["years", "mons", "weeks", "days", "hours", "minutes", "seconds"]
    amount = mostly(one_of(between(0, 12), between(-40, 40)), decimal(1, 2), between(-5000, 5000))
    return " ".join(f"{amount(rng)} {unit}" for unit in units if rng.random() < 0.3) or clock(rng)


def json_value(rng, depth):
    kind = rng.randrange(4 if depth > 0 else 1)
    if kind == 0:
        return one_of("null", "true", "false", between(-3, 9), "1.50", "1e2", "-0.0", "1.5",
                      lambda rng: json.dumps(rng.choice(WORDS + KEYS), ensure_ascii=rng.random() < 0.5))(rng)
    comma = rng.choice([",", ", ", " , "])
    if kind == 1:
        return "[" + joined(rng, lambda rng: json_value(rng, depth - 1), 3, comma, 0) + "]"
    member = lambda rng: f'"{rng.choice(KEYS)}": {json_value(rng, depth - 1)}'  # noqa: E731
    return "{" + joined(rng, member, 4, comma, 0) + "}"


def array_of(make):
    def element(rng):
        return "NULL" if rng.random() < 0.1 else json.dumps(make(rng), ensure_ascii=False)

    def array(rng):
        count, first = rng.randint(0, 4), rng.randint(-2, 3)
        bounds = f"[{first}:{first + count - 1}]=" if count and rng.random() < 0.1 else ""
        return bounds + "{" + joined(rng, element, count, ",", count) + "}"
    return array


# By the type's name in pg_type.
MAKERS = {
    "bool": one_of("true", "false", "t", "no"),
    "int2": integer(16), "int4": integer(32), "int8": integer(64),
    "float4": floating(37), "float8": floating(307), "numeric": numeric,
    "text": text, "varchar": text, "bpchar": lambda rng: text(rng) + " " * rng.randint(0, 2), "bytea": bytea,
    "date": date, "time": time, "timestamp": timestamp, "timestamptz": timestamptz, "interval": interval,
    "uuid": lambda rng: str(uuid.UUID(int=rng.getrandbits(rng.choice([2, 128])))),
    "json": lambda rng: json_value(rng, 3), "jsonb": lambda rng: json_value(rng, 3),
    "mood": one_of(*ENUM_LABELS),
}
SCALARS = list(MAKERS)
ELEMENTS = "bool int4 int8 float8 numeric text date timestamptz uuid jsonb mood".split()
MAKERS.update({"_" + name: array_of(MAKERS[name]) for name in ELEMENTS})


def spelled_date(rng):
    year, month, number = rng.randint(1960, 2040), rng.randint(1, 12), rng.randint(1, 31)
    layout = rng.choice([
        "{y}-{m}-{d}", "{y}/{m:02}/{d:02}", "{m}/{d}/{y}", "{d}/{m}/{y}", "{d:02}.{m:02}.{y}", "{y}.{m}.{d}",
        "{m}/{d}/{s:02}", "{d}-{n:.3}-{y}", "{d}-{n:.3}-{s:02}", "{n} {d}, {y}", "{d} {n} {y}",
        "{y}-{n:.3}-{d}",
        "{y}{m:02}{d:02}", "{s:02}{m:02}{d:02}", "Tue, {d} {n:.3} {y}", "{y}.{d:03}", "J24{y}{d}", "{y}-{m}",
        "{n} {y}", "{n:.3}-{d}-{y}", "{y}-{m}-{d} BC", "{d}th {n} {y}", "{s:02}-{m:02}-{d:02}", "epoch"])
    return layout.format(y=year, s=year % 100, m=month, d=number, n=MONTHS[month - 1])


def spelled_time(rng):
    layout = rng.choice(["{h}:{m:02}", "{h:02}:{m:02}:{s:02}", "{h}:{m}:{s}.5", "{h:02}{m:02}{s:02}",
                         "{h}:{m:02} PM", "{h}:{m:02}:{s:02} am", "{h}:{m:02}pm", "{h} PM", "{h}.{m:02}"])
    zone = one_of("", "", "", offset, "+0530", " -3", " UTC", " GMT+2", " +16", " Mars/Base", " est")
    return layout.format(h=rng.randint(0, 24), m=rng.randint(0, 60), s=rng.randint(0, 60)) + zone(rng)


def spelled_interval(rng):
    number = one_of(between(0, 30), between(-30, 99), decimal(2, 2))
    layout = rng.choice([
        "{}", "{} {}", "{} ago", "@ {} hours {} mins ago", "{}-{}", "{}-{} {} {}:{}", "{} {}:{}:{}", "{}:{}",
        "P{}Y{}M{}DT{}H{}M{}S", "P{}W", "PT{}S", "P{}-{}-{}T{}:{}:{}", "{}d {}h {}m {}s", "{}y{}mon",
        "{} day {} day", "{} centuries {} decades", "{} ms {} us", "{} fortnights", "{}00000000 years"])
    return layout.format(*(number(rng) for _ in range(6)))


def damaged(make):
    """Input as a person may mistype it."""
    def damage(rng):
        good = make(rng)
        place = rng.randint(0, len(good))
        return rng.choice([f" {good} ", good.upper(), good[:place], good[:place] + good[place + 1:],
                           good[:place] + rng.choice(" +-.,e0x\"{}\\") + good[place:]])
    return damage


def spelled_timestamp(rng):
    return spelled_date(rng) + rng.choice([" ", " ", "T", ", "]) + spelled_time(rng)


# Input that need not be valid.
SPELLINGS = {name: damaged(make) for name, make in MAKERS.items() if name not in ("_date", "_timestamptz")}
SPELLINGS.update(date=spelled_date, time=spelled_time, timestamp=spelled_timestamp,
                 timestamptz=spelled_timestamp, interval=spelled_interval)


GROUPS = ["(a|b)", "(\\w)", "([a-z]+)", "(a|ab)"]


def regex(rng):
    def piece(rng):
        if rng.random() < 0.12:
            return rng.choice(["\\m", "\\M", "\\y", "\\Y", "(?=a)", "(?!\\w)", "(?<=o)",
                               "(?<!\\w+)", "(?<=^|\\s*,)"])
        atom = rng.choice(["a", "b", "o", "A", ".", "é", ",", " ", "\\d", "\\w", "\\s", "\\W", "[^a]",
                           "[[:alpha:]]", "[a-c]", "\\.", "(?:ab)", "(?:\\w{1,40}\\s?)", *GROUPS])
        return atom + rng.choice(["", "", "", "", "*", "+", "?", "{2}", "{1,2}", "{0,30}", "*?", "+?"])
    branch = lambda rng: joined(rng, piece, 3)  # noqa: E731
    return mostly(lambda rng: one_of("", "", "^")(rng) + branch(rng) + one_of("", "", "$")(rng),
                  lambda rng: joined(rng, branch, 3, "|"), "", "(", "[a", "*a", "a{2,1}", "\\", "(?i)ab",
                  "\\yfoo\\y", "a.*?b", "(.+?),", "^(.*?)(\\d+)$", "(a)\\1", "(\\w)\\1+", "(.+).*\\1")(rng)


def number_format(rng):
    whole = rng.choice(["9", "999", "9999999", "0000", "9990", "0999", "9,999", "999G999G990", "999,999,999"])
    fraction = rng.choice(["", "", ".9", ".99", ".00", "D099", ".990"])
    layout = rng.choice(["{}", "{}", "FM{}", "FM{}", "S{}", "{}S", "{}MI", "MI{}", "{}PR", "SG{}", "PL{}",
                         "L{}", "${}", "{}%", "FM{}MI", "FMS{}", '"n="{}', "{}th"])
    return mostly(lambda rng: layout.format(whole + fraction), "RN", "FMrn", "9.99EEEE", "99V99", "")(rng)


def date_format(rng):
    return joined(rng, one_of(*DATE_PATTERNS), 4, rng.choice(" -/:"))


# Each gives SQL.
VOCABULARIES = {
    "small": between(-3, 12), "index": between(-1, 4), "bit": between(0, 1), "field": one_of(*UNITS),
    "compare": one_of("=", "<>", "<", "<=", ">", ">="), "not": one_of("", "not"),
    "sized": one_of("varchar(3)", "char(4)", "char", "numeric(5,2)", "numeric(3)", "numeric(4,-1)",
                    "float(9)", "decimal(30,10)", "timestamp(2)", "timestamptz(0)", "time(3)", "interval(1)",
                    "interval day", "interval year to month", "interval hour to minute", "varchar(2)[]",
                    "numeric(6,1)[]", "interval minute to second(2)", "double precision", "name"),
    "sizes": lambda rng: f"array[{rng.randint(0, 4)}]",
}
QUOTED_VOCABULARIES = {
    "unit": one_of(*UNITS, "days", "YEAR", "eon"),
    "zone": one_of(*ZONES, "PST", "utc", "+03", "UTC-2", "Nowhere"),
    "like": lambda rng: joined(rng, one_of("%", "%", "_", "a", "b", "A", "o", "é", " ", "\\%", "\\_"), 4),
    "similar": lambda rng: joined(rng, one_of("%", "_", "a", "b+", "(a|b)", "[a-c]*", ".", "o{2}", "|"), 3),
    "regex": regex, "flags": one_of("", "i", "g", "gi", "n", "c", "x", "z"),
    "replacement": one_of("", "X", "\\1", "<\\&>", "\\2\\1", "\\\\"),
    "encoding": one_of("hex", "base64", "escape", "rot13"), "charset": one_of("UTF8", "LATIN1", "WIN1252"),
    "format": lambda rng: joined(rng, one_of("%s", "%I", "%L", "%%", "%5s", "%-4s", "%1$s", "x ", "%d"), 2),
    "key": one_of(*KEYS), "path": lambda rng: "{" + joined(rng, one_of(*KEYS[:-1]), 2, ",", 0) + "}",
    "date_format": date_format, "number_format": number_format,
    "step": one_of("1 day", "6 hours", "1 mon", "-2 days", "90 minutes", "0"),
}
VOCABULARIES.update({name: lambda rng, make=make: quote(make(rng))
                     for name, make in QUOTED_VOCABULARIES.items()})
