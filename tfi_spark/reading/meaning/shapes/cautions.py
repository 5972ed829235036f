"""Warnings about columns that a shape passes over, although they would change what its rows mean."""

import re
from collections.abc import Iterator

from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.shapes.record import Evidence, Shape

_QUANTITY = re.compile(r"(line ?item[ _])?(qty|quantity|units|count|value|bought|purchased|present|flag)", re.I)
_WEIGHT = re.compile(r"count|freq|frequency|occurrences|times|support", re.I)
_NONE = re.compile(r"-\d[\d.,]*|0([.,]0*)?|false|no", re.I)


def cautions(table: Evidence, shape: Shape) -> Iterator[str]:
    unused = shape.ids if shape.item is None else [at for at in table.open_columns if at != shape.item]
    for at in filter(table.is_scalar, unused if table.header else ()):
        name = table.name_of(at)
        if shape.kind == "long":
            if _QUANTITY.fullmatch(name) and (share := _share_of_none(table.body.column(at))) > 0.1:
                yield (
                    f"In {share:.0%} of the first rows, {name!r} is zero, negative or false. Each row still puts its "
                    "item into its basket: if those were not bought, remove them first."
                )
        elif _WEIGHT.fullmatch(name) and _may_be_weights(table, shape, at):
            yield (
                f"Each row counts as one basket, whatever its {name!r}. If that says how often the basket occurred, "
                "repeat each row that often first."
            )
        elif shape.kind == "onehot" and column_names.is_item(name) and not table.ids:
            yield f"Each {name!r} was read as a basket, and each column as an item. If it is the reverse, transpose it."


def _share_of_none(cells: list[str]) -> float:
    return sum(bool(_NONE.fullmatch(cell)) for cell in cells) / max(1, len(cells))


def _may_be_weights(table: Evidence, shape: Shape, at: int) -> bool:
    """Whole numbers that are not the sizes of the baskets beside them."""
    cells = table.body.column(at)
    if not all(map(str.isdecimal, cells)) or set(cells) <= {"1"}:
        return False
    if shape.item is not None and shape.list_delimiter:
        return cells != [str(each.count(shape.list_delimiter) + 1) for each in table.body.column(shape.item)]
    return shape.kind in ("lists", "categorical") or table.name_of(at).lower() != "count"
