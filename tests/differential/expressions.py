"""Random expressions over every type.

They grow from the bottom: a new one is one form over literals, columns, and earlier expressions on which the
servers agreed. So a difference lies in the outermost form, and few cases hold two errors that could come in
either order.
"""

import collections
import re
import struct

from servers import Case
from values import ELEMENTS, ENUM_LABELS, MAKERS, SCALARS, SPELLINGS, VOCABULARIES, quote

MAX_OPERAND_LENGTH = 250
MAX_VALUE_LENGTH = 120
ROW_COUNT = 12
COPY_HEAD_BYTES = 21  # Up to the length of the first field.
TYPES = list(MAKERS)
INDEXED = [name for name in TYPES if name != "json"]
RELATED = [["int2", "int4", "int8", "numeric", "float4", "float8"], ["text", "varchar", "bpchar"],
           ["date", "timestamp", "timestamptz"], ["time", "interval"], ["json", "jsonb"],
           ["_int4", "_int8", "_numeric", "_float8"]]


def reads_row(sql):
    return "c_" in sql


class ExpressionMaker:
    def __init__(self, rng, forms, postgres):
        self.rng = rng
        self.forms = forms
        self.postgres = postgres
        self.operands = collections.defaultdict(list)

    def set_up(self):
        """The table `samples`, with an indexed column c_T for each type T, and an empty one, `copied`."""
        columns = ", ".join(f'c_{name} "{name}"' for name in TYPES)
        rows = ", ".join(f"({number}, {', '.join(self.untyped(name) for name in TYPES)})"
                         for number in range(ROW_COUNT))
        return [f"create type mood as enum ({', '.join(map(quote, ENUM_LABELS))})",
                f"create table samples (id int primary key, {columns})",
                f"create table copied ({columns})",
                f"insert into samples values {rows}",
                *(f"create index on samples (c_{name} {self.direction()})" for name in INDEXED)]

    def direction(self):
        return self.rng.choice(["", "", "desc", "nulls first", "desc nulls last"])

    def untyped(self, name):
        return "null" if self.rng.random() < 0.06 else quote(MAKERS[name](self.rng))

    def literal(self, name):
        text = self.untyped(name)
        if name in ("int4", "numeric") and re.fullmatch(r"'-?\d+(\.\d+)?'", text):
            return f"({text[1:-1]})" if "-" in text else text[1:-1]
        return f'{text}::"{name}"'

    def relative(self, name):
        return self.rng.choice(next((family for family in RELATED if name in family), [name]))

    def operand(self, name):
        chance = self.rng.random()
        if chance < 0.08:
            return self.untyped(name)
        if chance < 0.16:
            name = self.relative(name)
        chance = self.rng.random()
        if chance < 0.35 and self.operands[name]:
            return f"({self.rng.choice(self.operands[name])})"
        return f"c_{name}" if chance > 0.75 else self.literal(name)

    def fill(self, template):
        first = self.rng.choice(ELEMENTS if "{A}" in template else self.rng.choice([SCALARS, TYPES]))
        if "array[" in template or "array(" in template or "array_" in template:
            first = first.lstrip("_")
        second = self.relative(first) if self.rng.random() < 0.5 else self.rng.choice(SCALARS)
        types = {"T": first, "U": second, "A": "_" + first}

        def replace(match):
            name = match[1]
            if name in VOCABULARIES:
                return VOCABULARIES[name](self.rng)
            return f'"{types[name.upper()]}"' if name in "tu" else self.operand(types.get(name, name))
        return re.sub(r"\{(\w+)\}", replace, template)

    def next_case(self, check):
        """Passes a case to `check`, which gives its outcome if the servers agree on it."""
        chance = self.rng.random()
        if chance < 0.08:
            name = self.rng.choice(list(SPELLINGS) + ["date", "time", "timestamp", "timestamptz", "interval"])
            check(Case(f'select {quote(SPELLINGS[name](self.rng))}::"{name}"'))
        elif chance < 0.16:
            check(self.index_case())
        elif chance < 0.19:
            check(self.binary_input_case())
        else:
            form = self.rng.choice(self.rng.choice(self.forms))
            expression = self.fill(form.template)
            if form.kind == "scalar":
                self.check_scalar(expression, check)
            else:
                check(self.set_case(expression) if form.kind == "set" else self.aggregate_case(expression))

    def check_scalar(self, expression, check):
        source = " from samples where id < 4 order by id" if reads_row(expression) else ""
        query = f"select {expression}{source}"
        outcome = check(Case(query))
        if outcome is None or outcome.sqlstate:
            return
        name = outcome.columns[0][1]
        lengths = [len(value) for (value,) in outcome.rows if value is not None]
        if lengths and max(lengths) <= MAX_VALUE_LENGTH and len(expression) <= MAX_OPERAND_LENGTH:
            self.operands[name].append(expression)
        chance = self.rng.random()
        # The binary form of an enum's array holds an oid, and NaN and Infinity have bits to spare.
        if chance < 0.1 and name in MAKERS and name != "_mood" and not re.search("NaN|Inf", str(outcome)):
            check(Case(query, binary=True))
        elif chance > 0.96 and name in MAKERS:
            check(Case("select * from stored", prelude=f"create view stored as {query}"))

    def set_case(self, call):
        layout = self.rng.choice(["select id, {} from samples where id < 4",
                                  "select id, f.* from samples, {} with ordinality f where id < 4"])
        return Case(layout.format(call), ordered=False)

    def aggregate_case(self, call):
        if self.rng.random() < 0.7:
            return Case(f"select {call} from samples where id < 4")
        call = call.removesuffix(" order by id)") + ")"
        return Case(f"select id, {call} over (order by id rows 1 preceding) from samples where id < 4", False)

    def binary_input_case(self):
        """A value as PostgreSQL sends it, at times damaged, goes into both servers."""
        name = self.rng.choice([name for name in TYPES if name != "_mood"])
        stream = self.postgres.copy_out(f'select {quote(MAKERS[name](self.rng))}::"{name}"')
        head, value, tail = stream[:COPY_HEAD_BYTES], stream[COPY_HEAD_BYTES + 4:-2], stream[-2:]
        if self.rng.random() < 0.5:
            place = self.rng.randint(0, len(value))
            value = value[:place] + self.rng.choice([b"", self.rng.randbytes(1) + value[place + 1:]])
        return Case(f"select c_{name} from copied",
                    prelude=f"copy copied (c_{name}) from stdin (format binary)",
                    data=head + struct.pack("!i", len(value)) + value + tail)

    def index_case(self):
        name = self.rng.choice(INDEXED)
        column = f"c_{name}"

        def value():
            chance = self.rng.random()
            if chance < 0.4:
                return f"(select {column} from samples where id = {self.rng.randrange(ROW_COUNT)})"
            return self.literal(self.relative(name)) if chance < 0.8 else self.untyped(name)
        conditions = [f"{column} {VOCABULARIES['compare'](self.rng)} {value()}", f"{column} is null",
                      f"{value()} {VOCABULARIES['compare'](self.rng)} {column}", "true",
                      f"{column} between {value()} and {value()}", f"{column} in ({value()}, {value()})"]
        if name in ("text", "varchar", "bpchar"):
            conditions.append(f"{column} like {VOCABULARIES['like'](self.rng)}")
        return Case(f"select id, {column} from samples where {self.rng.choice(conditions)} "
                    f"order by {column} {self.direction()}, id limit {self.rng.choice(['all', 3])}")
