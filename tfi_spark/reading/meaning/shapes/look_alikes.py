"""Headerless rows that would pass for baskets, but hold more than items."""

import re

from tfi_spark.core.errors import AmbiguousInputError
from tfi_spark.reading.meaning.column_names import listed
from tfi_spark.reading.meaning.sampled_rows import NUMBER, Body, extent, filled
from tfi_spark.reading.meaning.shapes.record import Evidence

_LABELLED = re.compile(r"([^\d:;|=]{0,20}\d[\w-]*)(\s*[:;|=]\s*|\s+-+>?\s+|\s+)(.+)")


def refuse_look_alikes(table: Evidence, body: Body) -> None:
    if mark := _label_mark(body):
        raise AmbiguousInputError(
            f"The lines of {table.name} start with cells such as {body.rows[0][0]!r}, in which {mark!r} seems to join "
            "an id to an item. Put a tab there, or remove the ids.",
            [("the items really are named so", ["--format", "basket"])],
        )
    if _has_quantities_between(body):
        raise AmbiguousInputError(
            f"In {table.name}, a number follows each item, as in {listed(body.rows[0][:4])}. If those are "
            "quantities, remove them, or write each with its item: fig x2.",
            [("the numbers are items", ["--format", "basket"])],
        )
    if table.options.header is None and _repeats_its_first_row(body):
        raise AmbiguousInputError(
            f"In {table.name}, each item has its own column, and the first row holds them all.",
            [("that row is a header", ["--format", "basket", "--header"]), ("it is a basket", ["--no-header"])],
        )


def _label_mark(body: Body) -> str | None:
    """What joins an id to the first item, as in `17 milk`: that item stands alone elsewhere."""
    parts = [_LABELLED.fullmatch(cell) for cell in body.column(0)]
    found = [each for each in parts if each]
    if len(parts) < 5 or len({each[1] for each in found}) < 0.9 * len(parts):
        return None
    return found[0][2] if sum(each[3] in body.values for each in found) * 5 > len(found) else None


def _has_quantities_between(body: Body) -> bool:
    """As in `fig,2,oat,1`."""
    rows = (row[: extent(row)] for row in body.rows)
    alternate = all(
        len(row) % 2 == 0 and all(bool(NUMBER.fullmatch(cell)) == at % 2 for at, cell in enumerate(row)) for row in rows
    )
    return len(body.rows) >= 5 and body.width > 2 and alternate


def _repeats_its_first_row(body: Body) -> bool:
    """Each cell is blank, or as in the first row."""
    if len(body.rows) < 5 or filled(first := body.rows[0]) < max(3, body.width):
        return False
    gaps = any(filled(row) < extent(row) for row in body.rows)
    return gaps and all(cell in ("", name) for row in body.rows for cell, name in zip(row, first, strict=False))
