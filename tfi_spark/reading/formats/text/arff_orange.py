"""Weka's ARFF and Orange's tab files, which declare their columns above the data."""

import re
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.errors import InputError
from tfi_spark.reading.formats.text.splitters import Splitter
from tfi_spark.reading.meaning.sampled_rows import Row

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)")
_VALUE = re.compile(rf"\s*((?:\d+\s+)?(?:{_QUOTED})|[^,\t%]*)\s*(?:([,\t])|%.*|$)")
_ORANGE_TYPE = re.compile(r"|[cdst]|discrete|continuous|string|text|time|basket|categorical|numeric|\S+( \S+)+")
_ORANGE_ROLE = re.compile(r"((class|meta|ignore|weight|[cmiw]|-dc \S+|\S+=\S*)( |$))*")


@dataclass(frozen=True)
class Declared:
    names: list[str]
    aside: frozenset[int]  # text, dates, and what the file says to ignore
    lines: int  # above the data
    omitted: tuple[str, ...] | None = None  # in ARFF, what a sparse row means by leaving a value out


def is_arff(lines: list[str]) -> bool:
    first = next((line.strip() for line in lines if line.strip() and not line.lstrip().startswith("%")), "")
    return first.lower().startswith(("@relation", "@attribute"))


def _unquoted(value: str) -> str:
    return re.sub(r"\\(.)", r"\1", value[1:-1]) if re.fullmatch(_QUOTED, value) else value


def _values(text: str, name: str) -> list[str]:
    found, at = [], 0
    while value := _VALUE.match(text, at):
        found.append(value[1].strip())
        if not value[2]:
            return found
        at = value.end()
    raise InputError(f"{name} has a line that is not valid ARFF: {text[:80]!r}.")


def arff_header(lines: list[str], name: str) -> Declared:
    end = next((at for at, line in enumerate(lines) if re.match(r"(?i)\s*@data\b", line)), None)
    attributes = [found for line in lines[:end] if (found := _ATTRIBUTE.match(line.strip()))]
    if end is None or not attributes or any(each[2].lower().startswith("relational") for each in attributes):
        raise InputError(
            f"{name} is not an ARFF file that can be mined: it needs @attribute lines, none relational, and @data."
        )
    aside = frozenset(at for at, each in enumerate(attributes) if each[2].lower().startswith(("string", "date")))
    domains = [
        _values(each[2][1:].rpartition("}")[0], name) if each[2].startswith("{") else ["0", ""] for each in attributes
    ]
    # ARFF omits an attribute's first value. Where that is its only one, a file that spells it out means the opposite.
    sparse = [_sparse(line.strip(), name) for line in lines[end + 1 : end + 2000] if line.lstrip().startswith("{")]
    spelled = not any(value == "?" for row in sparse for value in row.values())
    omitted = ("?" if len(domain) == 1 and spelled else _unquoted(domain[0]) for domain in domains)
    return Declared([_unquoted(each[1]) for each in attributes], aside, end + 1, tuple(omitted))


def _sparse(line: str, name: str) -> dict[int, str]:
    inside = re.fullmatch(r"\{(.*?)\}\s*(,\s*\{[\d.\s]+\})?\s*(%.*)?", line)
    pairs = [re.fullmatch(r"(\d+)\s+(.*)", value) for value in _values(inside[1], name) if value] if inside else [None]
    if not all(pairs):
        raise InputError(f"{name} has a sparse row that is not valid ARFF: {line[:80]!r}.")
    if inside and inside[2]:
        raise _weighted(name)
    return {int(pair[1]): _unquoted(pair[2]) for pair in pairs if pair}


def _weighted(name: str) -> InputError:
    return InputError(f"{name} gives its rows weights, which counts of baskets cannot have. Remove them.")


class ArffSplitter(Splitter):
    def __init__(self, omitted: tuple[str, ...], name: str) -> None:
        super().__init__(",", name)
        self._omitted = omitted

    def split(self, lines: pa.Array) -> pa.ListArray:
        if pc.any(pc.match_substring_regex(lines, "['\"{%\t]")).as_py():
            return pa.array(map(self.row, lines.to_pylist()), pa.list_(pa.string()))
        return pc.split_pattern(lines, ",")

    def row(self, line: str) -> Row:
        if not line.lstrip().startswith("{"):
            values = _values(line.strip(), self._name)
            if len(values) > len(self._omitted) and values[-1].startswith("{"):
                raise _weighted(self._name)
            return list(map(_unquoted, values))
        row = list(self._omitted)
        for at, value in _sparse(line.strip(), self._name).items():
            if at >= len(row):
                raise InputError(f"{self._name} has {len(row)} attributes, and a row with a value for number {at}.")
            row[at] = value
        return row


def orange_header(rows: list[Row], suffix: str) -> Declared | None:
    """Names, types and roles; or, in one row, names such as `mS#remark`."""
    names = rows[0] if rows else []
    marks = [re.fullmatch(r"([cmiw]?)([CDST]?)#(.+)", name) for name in names]
    if sum(bool(mark and mark[2]) for mark in marks) * 2 > len(names):
        aside = frozenset(
            at for at, mark in enumerate(marks) if mark and ((mark[1] in "miw" and mark[1]) or mark[2] in ("S", "T"))
        )
        return Declared([mark[3] if mark else name for mark, name in zip(marks, names, strict=True)], aside, 1)
    if len(rows) < 3 or len(names) < 2 or len(rows[1]) != len(names) or len(rows[2]) > len(names):
        return None
    types, roles = rows[1], rows[2] + [""] * (len(names) - len(rows[2]))
    in_words = sum(each in ("discrete", "continuous", "string") for each in types) * 2 > len(types)
    in_letters = sum(each in ("c", "d", "s") for each in types) > len(set(types)) and sum(map(bool, roles)) < len(roles)
    if not (suffix == "tab" or in_words or (in_letters and not set(names) & set("cdst"))):
        return None
    odd = sum(not (_ORANGE_TYPE.fullmatch(a) and _ORANGE_ROLE.fullmatch(b)) for a, b in zip(types, roles, strict=True))
    is_plain = sum(each in ("c", "d", "s", "discrete", "continuous", "string") for each in types) * 2 > len(types)
    if not any(types) or odd > (len(types) // 4 if is_plain and suffix == "tab" else 0):  # a column added by hand
        return None
    if "basket" in types:
        raise InputError("This Orange file has a column of baskets. Save it as an Orange .basket file.")
    ignored = [bool(re.search(r"\b(meta|ignore|weight|[miw])\b(?!=)", role)) for role in roles]
    aside = frozenset(
        at for at, each in enumerate(types) if ignored[at] or each in ("s", "string", "text", "t", "time")
    )
    return Declared(names, aside, 3)
