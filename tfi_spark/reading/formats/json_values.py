"""JSON objects as Arrow columns: by Arrow's parser where their types agree, and by Python's where they do not."""

import json
from functools import reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.errors import InputError

_T = pa.types


class _Number(str):
    """As it was typed."""


def merged(a: pa.DataType, b: pa.DataType) -> pa.DataType:
    """Values that are of no one type become text."""
    if a == b or _T.is_null(a) or _T.is_null(b):
        return b if _T.is_null(a) else a
    if _T.is_list(a) and _T.is_list(b):
        return pa.list_(merged(a.value_type, b.value_type))
    if _T.is_struct(a) and _T.is_struct(b):
        fields = {each.name: each.type for each in a}
        fields |= {each.name: merged(fields.get(each.name, pa.null()), each.type) for each in b}
        return pa.struct(list(fields.items()))
    for lists, other in ((a, b), (b, a)):
        if _T.is_list(lists):  # a list of one is often written bare
            return pa.list_(merged(lists.value_type, other))
    return pa.float64() if {a, b} == {pa.int64(), pa.float64()} else pa.string()


def records_schema(records: list[str], name: str) -> pa.DataType:
    table = _by_arrow(records, None)
    if table is not None and not any(_has_rounded(chunk) for column in table.columns for chunk in column.chunks):
        return _without_dates(pa.struct(list(table.schema)))
    return reduce(merged, {_type_of(record): 0 for record in _parsed(records, name)}, pa.struct([]))


def read_records(records: list[str], schema: pa.Schema, name: str) -> pa.Table:
    table = _by_arrow(records, schema) if records else schema.empty_table()
    if table is None:
        parsed = _parsed(records, name)
        columns = [pa.array([_as(record.get(each.name), each.type) for record in parsed], each.type) for each in schema]
        return pa.table(columns, schema=schema)
    return table


def _by_arrow(records: list[str], schema: pa.Schema | None) -> pa.Table | None:
    from pyarrow import json as arrow_json

    data = "\n".join(records).encode()
    options = arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore" if schema else "infer")
    if b"[null" in data.replace(b" ", b""):  # Arrow can misplace the items of a list that starts so
        return None
    try:
        table = arrow_json.read_json(pa.BufferReader(data), arrow_json.ReadOptions(False, len(data) + 1), options)
    except pa.ArrowException:
        return None
    return table if len(table) == len(records) else None


def _parsed(records: list[str], name: str) -> list[Any]:
    parsed = []
    for record in records:
        try:
            parsed.append(json.loads(record, parse_int=_Number, parse_float=_Number, parse_constant=lambda _: None))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name} is corrupt, or not JSON records ({error}), at: {record[:80]!r}.") from None
    return parsed


def _has_rounded(values: pa.Array) -> bool:
    """Arrow reads an integer of 20 digits as a float, and two such ids as one."""
    if _T.is_nested(values.type):
        return any(map(_has_rounded, values.flatten() if _T.is_struct(values.type) else [values.flatten()]))
    return bool(_T.is_floating(values.type) and (pc.max(pc.abs(values)).as_py() or 0) >= 2**53)


def _without_dates(of: pa.DataType) -> pa.DataType:
    if _T.is_struct(of):
        return pa.struct([(each.name, _without_dates(each.type)) for each in of])
    return pa.list_(_without_dates(of.value_type)) if _T.is_list(of) else pa.string() if _T.is_timestamp(of) else of


def _type_of(value: Any) -> pa.DataType:
    if isinstance(value, dict):
        return pa.struct([(key, _type_of(each)) for key, each in value.items()])
    if isinstance(value, list):
        return pa.list_(reduce(merged, map(_type_of, value), pa.null()))
    if isinstance(value, _Number):
        whole = value.lstrip("-").isdigit()
        return pa.float64() if not whole else pa.int64() if len(value) < 21 and abs(int(value)) < 2**63 else pa.string()
    return pa.null() if value is None else pa.bool_() if isinstance(value, bool) else pa.string()


def _as(value: Any, of: pa.DataType) -> Any:
    if value is None:
        return None
    if _T.is_struct(of):
        return {each.name: _as(value.get(each.name), each.type) for each in of}
    if _T.is_list(of):
        return [_as(each, of.value_type) for each in (value if isinstance(value, list) else [value])]
    if _T.is_string(of):
        return str(value) if isinstance(value, str) else json.dumps(value)
    return int(value) if _T.is_integer(of) else float(value) if _T.is_floating(of) else value
