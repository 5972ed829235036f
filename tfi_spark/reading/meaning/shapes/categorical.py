"""A column per attribute, as in a survey. Its items are `column=value`."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.arrays import offsets_of
from tfi_spark.core.arrow_types import as_cells
from tfi_spark.core.errors import InputError
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.grids import Cells, Grid
from tfi_spark.reading.meaning.sampled_rows import NUMBER, flag_of
from tfi_spark.reading.meaning.shapes.record import Choice, Evidence, Shape

MOST_VALUES = 20  # a numeric column with more is a measurement
_UNKNOWN = ("", "?")


def _known(table: Evidence, at: int) -> list[str]:
    return [cell for cell in table.body.column(at) if cell not in _UNKNOWN]


def _is_measurement(table: Evidence, at: int) -> bool:
    cells = [cell for cell in _known(table, at) if cell.lower() not in ("na", "nan", "null")]
    distinct = set(cells)
    if sum(bool(NUMBER.fullmatch(cell)) for cell in cells) < 0.9 * len(cells):
        return False
    on_a_scale = all(cell.isdecimal() and int(cell) <= 10 for cell in distinct)
    return len(distinct) > MOST_VALUES or (len(distinct) > max(5, 0.7 * len(cells)) and not on_a_scale)


def _is_id(table: Evidence, at: int) -> bool:
    cells, name = _known(table, at), table.names[at]
    unique = len(set(cells)) == len(table.body.rows) > 2
    if not name or not table.is_scalar(at) or column_names.has_id_suffix(name) or table.body.holds_addresses(at):
        return True
    return (column_names.is_identifier(name) and (unique or len(set(cells)) > MOST_VALUES)) or (
        at == 0 and unique and len(cells) > 5
    )


def as_told(table: Evidence) -> Shape:
    ids = [at for at in table.open_columns if _is_id(table, at)]
    measured = [at for at in table.open_columns if at not in ids and _is_measurement(table, at)]
    kept = [table.names[at] for at in table.open_columns if at not in ids and at not in measured]
    if not kept:
        raise InputError(f"{table.name} has no categorical column: each is an id, or a number with many values.")
    left_out = (
        f"Left out, as numbers with many values: {column_names.listed([table.names[at] for at in measured])}. "
        "Cut them into ranges to mine them."
    )
    passed_over = tuple(sorted({*table.not_items, *ids, *measured}))
    flags = [at for at in table.open_columns if at not in passed_over and _holds_0_and_1(table, at)]
    is_one_hot = table.declared and table.wanted == "auto" and len(flags) * 2 > len(kept)  # with a label or two
    return Shape("categorical", passed_over, flags=tuple(flags) * is_one_hot, warnings=(left_out,) if measured else ())


def _holds_0_and_1(table: Evidence, at: int) -> bool:
    return all(cell[0].isdigit() and flag_of(cell) is not None for cell in set(_known(table, at)))


def tick_boxes(table: Evidence) -> list[int]:
    """Two or more columns that are blank or hold their own label, as `Kale` under `Sides? - Kale`; else none."""

    def is_box(at: int) -> bool:
        cells = set(table.body.column(at))
        label = max(cells, default="").casefold()
        is_own = re.search(rf"(^|\W){re.escape(label)}\W?$", table.names[at].casefold())
        return len(cells - {""}) == 1 and flag_of(label) is None and bool(is_own)

    found = list(filter(is_box, table.open_columns)) if table.header else []
    return found if len(found) > 1 and any("" in table.body.column(at) for at in found) else []


def attributes(table: Evidence) -> list[int]:
    """Columns with few values, which recur."""
    return [
        at
        for at in table.open_columns
        if not _is_id(table, at)
        and 0 < len(set(cells := _known(table, at))) <= min(3 * MOST_VALUES, len(cells) * 2 // 3)
    ]


def find(table: Evidence) -> Shape | None:
    """Only where no column could be a long table's id or item, and the cells could not be one pool of items."""
    body, found = table.body, attributes(table)
    rest = [at for at in table.open_columns if at not in found]
    if tick_boxes(table) and body.width <= len(table.names) and not any(map(body.is_in_runs, table.open_columns[:1])):
        return as_told(table)
    if len(found) < 3 or body.width > len(table.names):
        return None
    if any(column_names.is_item(table.names[at]) or column_names.is_basket_id(table.names[at]) for at in found):
        return None
    if any(column_names.is_item(table.names[at]) or body.may_be_ids(at) for at in rest) or any(
        map(body.is_in_runs, found)
    ):
        return None
    widest = sorted(found, key=lambda at: len(set(body.column(at))))[-3:]
    if any(
        len(set(zip(*map(body.column, pair), strict=True))) >= 0.8 * len(body.rows) for pair in combinations(widest, 2)
    ):
        return None  # two columns tell the rows apart, as an id and an item do
    is_unnamed = all(table.names[at].isdecimal() for at in found)  # as a text is split into columns
    if body.is_one_pool(found, with_repeats=is_unnamed) or all(
        body.is_typed(at) or body.holds_flags(at) for at in found
    ):
        return None
    return as_told(table)


def choices(table: Evidence) -> list[Choice]:
    if len(attributes(table)) < 2 and len(table.body.rows) > 5:
        return []
    return [("each column is an attribute, and the items are column=value", ["--format", "categorical"])]


def categorical_items(
    grid: Grid, names: Sequence[str], passed_over: Sequence[int], name: str, flags: Sequence[int] = ()
) -> pa.ListArray:
    """A name that an earlier column has too gets the column's number, so that their values stay apart."""
    if isinstance(grid, Cells):
        grid.require_width(len(names), name)
    labels: list[str] = []
    columns, firsts = [], dict[str, int]()
    for at in (at for at in range(len(names)) if at not in passed_over):
        title = names[at] if firsts.setdefault(names[at], at) == at else f"{names[at]} (column {at + 1})"
        encoded = pc.dictionary_encode(as_cells(grid.column(at)).fill_null(""))
        codes = np.full(len(encoded.dictionary), -1, np.int32)
        for order, value in enumerate(encoded.dictionary.to_pylist()):
            flag = flag_of(value) if at in flags else None
            if value not in _UNKNOWN and flag is not False:
                codes[order] = len(labels)
                labels.append(title if flag else f"{title}={value}")
        columns.append(codes[encoded.indices.to_numpy()])
    matrix = np.stack(columns, axis=1)
    items = pa.DictionaryArray.from_arrays(matrix[matrix >= 0], pa.array(labels, pa.string()))
    return pa.ListArray.from_arrays(offsets_of((matrix >= 0).sum(axis=1)).astype(np.int32), items)
