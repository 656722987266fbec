"""The forms of expression to try. In a form, {name} stands for a value of that type or for a word of that
vocabulary; {T} and {U} for values of any two types, {A} for an array of T, and {t} and {u} for their names.

Functions, aggregates and operators take their signatures from PostgreSQL's catalog, so an overload that Rigor
lacks shows as a difference.
"""

import collections
import re

from values import MAKERS

# After a name, the vocabularies of the arguments that should not be just any value of their type.
FUNCTIONS = """
    abs cbrt ceil ceiling degrees div exp factorial:small floor gcd lcm ln log log10 min_scale mod pi power
    radians round:,small scale sign sqrt trim_scale trunc:,small width_bucket acos asin atan atan2 cos cot sin
    tan sinh cosh tanh asinh acosh atanh

    ascii bit_length btrim char_length chr concat concat_ws format:format initcap left length lower
    lpad:,small ltrim md5 octet_length quote_ident quote_literal quote_nullable repeat:,small replace reverse
    right rpad:,small rtrim split_part starts_with string_to_array string_to_table strpos substr to_hex
    translate upper encode:,encoding decode:,encoding sha256 sha512 get_byte set_byte get_bit set_bit:,,bit
    convert_from:,charset convert_to:,charset num_nulls num_nonnulls pg_typeof

    regexp_count:,regex,index,flags regexp_instr:,regex,index,index,bit,flags,bit regexp_like:,regex,flags
    regexp_match:,regex,flags regexp_matches:,regex,flags regexp_split_to_array:,regex,flags
    regexp_split_to_table:,regex,flags regexp_substr:,regex,index,index,flags,bit

    age date_bin date_part:unit date_trunc:unit,,zone isfinite justify_days justify_hours justify_interval
    make_date:,small,small make_interval make_time:small,small make_timestamp:,small,small,small,small
    make_timestamptz:,small,small,small,small,,zone

    array_append array_cat array_dims array_fill:,sizes,sizes array_length:,bit array_lower:,bit array_ndims
    array_position array_positions array_prepend array_remove array_replace array_to_string array_upper:,bit
    cardinality trim_array:,index unnest generate_subscripts:,bit enum_first enum_last enum_range

    to_json to_jsonb array_to_json json_build_array jsonb_build_array json_build_object jsonb_build_object
    json_object jsonb_object json_array_length jsonb_array_length json_typeof jsonb_typeof json_each
    jsonb_each json_each_text jsonb_each_text json_array_elements jsonb_array_elements
    json_array_elements_text jsonb_array_elements_text json_object_keys jsonb_object_keys
    json_extract_path:,key jsonb_extract_path:,key json_extract_path_text:,key jsonb_extract_path_text:,key
    jsonb_set:,path jsonb_insert:,path jsonb_pretty json_strip_nulls jsonb_strip_nulls

    count sum avg min max bool_and bool_or every bit_and bit_or bit_xor string_agg array_agg json_agg
    jsonb_agg json_object_agg jsonb_object_agg stddev stddev_pop variance var_pop corr covar_pop covar_samp
    regr_slope regr_intercept regr_count regr_r2
""".split()

OPERATORS = """= <> < <= > >= + - * / % ^ @ |/ ||/ & | # << >> || ^@ @> <@ && ~~:,like !~~:,like ~~*:,like
               ~:,regex ~*:,regex !~:,regex ?:,key ?|:,path ?&:,path #>:,path #>>:,path #-:,path""".split()

SYNTAX = """
    {T}::{u}; {T}::{u}; cast({T} as text); {T}::text::{t}; {T}::{sized}; {T}::{sized}; {T} || {U}
    {T} {compare} {T}; {T} {compare} {U}; {T} is {not} null; {T} is {not} distinct from {T}
    {T} {not} between {T} and {T}; {T} between symmetric {T} and {T}; {T} {not} in ({T}, {T}, {T})
    {T} {not} in ({T}, {U}); {T} {compare} any ({A}); {T} {compare} all ({A})
    {bool} and {bool}; {bool} or {bool}; not {bool}; {bool} is {not} true; {bool} is {not} unknown
    {bool} or {bool} and not {bool}; {int4} + {int4} * {int4} % {int4}; - {int4} ^ {index}; ~ {int4}
    case when {bool} then {T} end; case when {bool} then {T} when {bool} then {T} else {T} end
    case when {bool} then {T} else {U} end; case {T} when {T} then {U} when {T} then {U} else {U} end
    coalesce({T}, {T}); coalesce({T}, {U}); nullif({T}, {T}); greatest({T}, {T}, {T}); least({T}, {U})
    array[{T}, {T}]; array[{T}, {U}]; array[{T}]::{u}[]; ({A})[{index}]; ({A})[{index}:{index}]
    ({A})[:{index}]
    row({T}, {U}); ({T}, {U}) {compare} ({T}, {U}); row({T}, {U}) is {not} null; to_jsonb(row({T}, {U}))
    ({T}, {U}) is distinct from ({T}, {U}); row_to_json(row({T}, {A})); (select {T}); array(select {T})
    {text} {not} like {like}; {text} ilike {like}; {text} like {like} escape 'a'; {bpchar} like {like}
    {text} {not} similar to {similar}; substring({text} from {regex}); {text} collate "C" < {text}
    substring({text} from {small} for {small}); substring({bytea} from {small}); position({text} in {text})
    overlay({text} placing {text} from {small} for {small}); overlay({bytea} placing {bytea} from {small})
    trim({text}); trim(leading {text} from {text}); trim(trailing from {bpchar}); position({bytea} in {bytea})
    regexp_replace({text}, {regex}, {replacement}); regexp_replace({text}, {regex}, {replacement}, {flags})
    regexp_replace({text}, {regex}, {replacement}, {index}, {index})
    extract({field} from {date}); extract({field} from {time}); extract({field} from {timestamp})
    extract({field} from {timestamptz}); extract({field} from {interval}); date({timestamptz})
    {timestamp} at time zone {zone}; {timestamptz} at time zone {zone}; {date} at time zone {zone}
    ({timestamp}, {timestamp}) overlaps ({timestamp}, {interval}); ({date}, {date}) overlaps ({date}, {date})
    to_char({timestamp}, {date_format}); to_char({timestamptz}, {date_format}); to_char({date}, {date_format})
    to_char({interval}, 'YYYY MM DD HH24:MI:SS.MS'); to_char({time}, 'HH12:MI:SS AM'); to_timestamp({float8})
    to_char({numeric}, {number_format}); to_char({numeric}, {number_format}); to_char({int4}, {number_format})
    to_char({float8}, {number_format}); to_number(to_char({numeric}, '9G999D99'), '9G999D99')
    to_number({numeric}::text, {number_format}); to_date({date}::text, 'YYYY-MM-DD')
    to_date(to_char({date}, 'DD Mon YY'), 'DD Mon YY'); to_date(to_char({date}, 'IYYY-IW-ID'), 'IYYY-IW-ID')
    to_timestamp(to_char({timestamp}, 'YYYYMMDDHH24MISS.US'), 'YYYYMMDDHH24MISS.US')
    to_timestamp(to_char({timestamp}, 'FMMonth FMDDth, YYYY HH:MI am'), 'Month DDth, YYYY HH:MI am')
    to_timestamp({timestamp}::text, 'YYYY-MM-DD HH24:MI:SS'); make_interval(days => {int4}, mins => {int4})
    {json} -> {key}; {json} ->> {key}; {json} -> {index}; {jsonb} -> {key}; {jsonb} ->> {key}
    {jsonb} ->> {index}; {jsonb} - {key}; {jsonb} - {index}; ({jsonb})[{key}]
    array(select e ->> {key} from jsonb_array_elements({jsonb}) e); array(select e from unnest({A}) e)
    array(select generate_series({small}, {small}, {index})); array(select generate_series({small}, 3.5, 0.7))
    array(select generate_series(x, x + interval '2 days', {step}::interval) from (select {timestamptz} x) s
          where isfinite(x))
    (select percentile_cont(0.3) within group (order by x) from unnest({_float8}) x)
    (select percentile_disc(0.5) within group (order by x) from unnest({_int4}) x)
    (select mode() within group (order by x) from unnest({_text}) x)
""".replace("\n          ", " ")

POLYMORPHIC = {"anyelement": "T", "anynonarray": "T", "anycompatible": "T", "anyarray": "A",
               "anycompatiblearray": "A", "anyenum": "mood", "any": "U", "name": "text"}

# The kind is "scalar", "set" or "aggregate".
Form = collections.namedtuple("Form", "kind template")


def placeholders(entry, types):
    """None if a type is not one to test."""
    names = [POLYMORPHIC.get(name, name) for name in types]
    if any(name not in MAKERS and name not in "TUA" for name in names):
        return None
    hints = entry.partition(":")[2].split(",") + [""] * len(names)
    return ["{" + (hint if hint and name != "bytea" else name) + "}" for hint, name in zip(hints, names)]


def function_forms(postgres, entry):
    name = entry.partition(":")[0]
    for types, kind, variadic, defaults in postgres.fetch(f"""
            select array_to_string(array(select typname from unnest(proargtypes) with ordinality a(oid, n)
                                         join pg_type using (oid) order by n), ' '),
                   case when prokind = 'a' then 'aggregate' when proretset then 'set' else 'scalar' end,
                   provariadic <> 0, pronargdefaults
            from pg_proc where proname = '{name}' order by oid"""):
        arguments = placeholders(entry, types.split())
        if arguments is None or (not arguments and kind == "aggregate"):
            continue
        lists = [arguments, arguments[:len(arguments) - int(defaults)]]
        if variadic == "t":
            lists[1] = arguments + [arguments[-1].replace("U", "T")]
        for chosen in lists:
            yield Form(kind, f"{name}({', '.join(chosen)}{' order by id' if kind == 'aggregate' else ''})")


def operator_forms(postgres, entry):
    symbol = entry.partition(":")[0]
    for left, right in postgres.fetch(f"""
            select l.typname, r.typname from pg_operator o left join pg_type l on l.oid = oprleft
            join pg_type r on r.oid = oprright where oprname = '{symbol}' order by o.oid"""):
        operands = placeholders(entry, [left, right]) if left else placeholders("", [right])
        if operands:
            yield Form("scalar", " ".join(operands[:-1] + [symbol, operands[-1]]))


def load_forms(postgres):
    """Lists of forms, from which to pick a list and then a form."""
    groups = [list(function_forms(postgres, entry)) for entry in FUNCTIONS]
    for entry in OPERATORS:
        forms = list(operator_forms(postgres, entry))
        groups += [forms] * (1 + len(forms) // 5)
    return groups + [[Form("scalar", form.strip())] for form in re.split("[;\n]", SYNTAX.strip())]
