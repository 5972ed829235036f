"""Cells to items, a batch of rows at a time, for each layout."""

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.arrays import Ints, Mask, offsets_of, ranges, row_sums
from tfi_spark.errors import InputError
from tfi_spark.reading.headers import FALSE, TRUE, listed


@dataclass(frozen=True)
class Cells:
    """Ragged rows of trimmed text."""

    offsets: Ints
    values: pa.Array

    @classmethod
    def of(cls, rows: pa.ListArray) -> "Cells":
        return cls(offsets_of(rows.value_lengths().to_numpy()), pc.utf8_trim_whitespace(rows.flatten().fill_null("")))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def filled(self) -> Mask:
        return np.asarray(pc.binary_length(self.values).to_numpy() > 0)

    @property
    def positions(self) -> Ints:
        return ranges(np.zeros(len(self), np.int64), np.diff(self.offsets))

    def where(self, kept: Mask) -> "Cells":
        lengths = np.diff(self.offsets)
        return self if kept.all() else Cells(offsets_of(lengths[kept]), self.values.filter(np.repeat(kept, lengths)))

    def lists(self, kept: Mask, values: pa.Array | None = None) -> pa.ListArray:
        offsets = offsets_of(row_sums(kept, self.offsets)).astype(np.int32)
        return pa.ListArray.from_arrays(offsets, self.values.filter(kept) if values is None else values)

    def column(self, at: int) -> pa.Array:
        """Null where the cell is blank or the row too short."""
        cells = self.values.take(pa.array(self.offsets[:-1] + at, mask=np.diff(self.offsets) <= at))
        return pc.if_else(pc.equal(cells, ""), None, cells)

    def row_of(self, cell: int) -> str:
        row = int(np.searchsorted(self.offsets, cell, "right")) - 1
        return repr(self.values[int(self.offsets[row]) : int(self.offsets[row + 1])].to_pylist())[:200]

    def require_width(self, width: int, name: str) -> None:
        """In a table, a cell too many means that a delimiter in some value has shifted the others."""
        if (np.diff(self.offsets) > width).any() and (beyond := (self.positions >= width) & self.filled).any():
            raise InputError(
                f"A row of {name} has more cells than the header's {width}: {self.row_of(int(beyond.argmax()))}. "
                "Put quotes around values that hold the delimiter."
            )


def basket_items(cells: Cells, passed_over: Sequence[int]) -> pa.ListArray:
    return cells.lists(cells.filled & ~np.isin(cells.positions, passed_over) if passed_over else cells.filled)


def onehot_items(
    cells: Cells, names: Sequence[str], passed_over: Sequence[int], name: str, quantities: bool
) -> pa.ListArray:
    """A true flag puts the column's name into the basket. So may a positive quantity."""
    cells.require_width(len(names), name)
    positions, encoded = cells.positions, pc.dictionary_encode(cells.values)
    meaning = np.array([_flag(value, quantities) for value in encoded.dictionary.to_pylist()], np.int8)
    flags = np.where(np.isin(positions, passed_over), 0, meaning[encoded.indices.to_numpy()])
    if (flags < 0).any():
        at = int(flags.argmin())
        raise InputError(
            f"The one-hot column {names[positions[at]]!r} of {name} holds {cells.values[at].as_py()[:60]!r}, which "
            "is not 0/1, true/false, yes/no or blank. If the column is not an item, list it in --id-col; if it is a "
            "quantity, add --format onehot; if the table has one item per row, add --id-col and --item-col. "
            f"The columns are: {listed(names)}."
        )
    return cells.lists(flags > 0, pa.array(names, pa.string()).take(positions[flags > 0]))


def _flag(value: str, quantities: bool) -> int:
    if value.lower() in TRUE + FALSE:
        return int(value.lower() in TRUE)
    number = float(value.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", value) else -1
    return int(number > 0) if number in (0, 1) or (quantities and number > 0) else -1


def listed_items(column: pa.Array, delimiter: str, name: str) -> pa.ListArray:
    """Cells such as `a;b`, `['a', 'b']` or `{a,b}`."""

    def items(cell: str | None) -> list[str]:
        if cell and re.fullmatch(r"\[.*\]|\{.*\}", cell, re.DOTALL):
            cell = cell[1:-1].strip()
            if cell.startswith(("'", '"')):
                return _quoted_items(cell, name)
        return (cell or "").split(None if delimiter == " " else delimiter)

    return pa.array([items(cell) for cell in column.to_pylist()], pa.list_(pa.string()))


def _quoted_items(text: str, name: str) -> list[str]:
    quoted = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"""")
    if quoted.sub("", text).strip(", \n"):
        raise InputError(f"{name} has a list of items that is quoted only in part: {text[:80]!r}.")
    return [ast.literal_eval(each) if "\\" in each else each[1:-1] for each in quoted.findall(text)]
