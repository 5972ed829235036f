"""A basket per row, with an item in each cell."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.arrays import Mask, as_mask, row_sums
from tfi_spark.core.errors import InputError
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.grids import Cells
from tfi_spark.reading.meaning.quantities import quantity_pattern
from tfi_spark.reading.meaning.sampled_rows import DATE, Body, extent
from tfi_spark.reading.meaning.shapes.look_alikes import refuse_look_alikes
from tfi_spark.reading.meaning.shapes.record import Choice, Evidence, Shape

PADDING = ("NA", "nan", "None", "NaN", "NULL", "null", "N/A", "#N/A", "<NA>", "\\N")
_USUAL_PADDING = PADDING[:4]  # the others must show by coming twice in a row


def padding_of(body: Body, told: bool | None) -> tuple[tuple[str, ...], int | None]:
    """The word that only ever fills the ends of equally wide rows, and their width."""
    if told is not None:
        return PADDING if told else (), None
    present = [word for word in PADDING if word in body.values]
    if not present or body.width < 2 or {extent(row) for row in body.rows} != {body.width} or len(body.rows) < 2:
        return (), None
    for word in present:
        tails = [row[row.index(word) : body.width] for row in body.rows if word in row]
        if all(set(tail) == {word} for tail in tails) and (word in _USUAL_PADDING or max(map(len, tails)) > 1):
            return (word,), body.width
    return (), None


def unpadded(table: Evidence) -> Body:
    padding, _ = padding_of(table.body, table.options.padding or None)
    return (
        Body([["" if cell in padding else cell for cell in row] for row in table.body.rows]) if padding else table.body
    )


def as_told(table: Evidence) -> Shape:
    body, numbered = unpadded(table), table.heading.numbered if table.header else []
    if numbered:
        others = [at for at in range(len(table.names)) if at not in numbered]
    else:
        others = [at for at, each in enumerate(table.header[:-1]) if column_names.is_identifier(each)]
    others += [at for at in range(len(table.header)) if not table.is_scalar(at)]
    settled = (others and numbered) or (table.ids and not table.header)
    ids = {*table.not_items, *others, *({} if settled else body.leading_non_items(len(others)))}
    items = [cell for row in body.rows for at, cell in enumerate(row) if cell and at not in ids]
    padding, width = padding_of(table.body, table.options.padding)
    quantity = quantity_pattern(items, table.options.quantities, table.name, in_list=False)
    return Shape("basket", tuple(sorted(ids)), quantity=quantity, padding=padding, padded_width=width)


def find(table: Evidence) -> Shape | None:
    body = unpadded(table)
    if table.header:
        return as_told(table) if has_header_of_baskets(table) else None
    if table.ids:
        return as_told(table)
    refuse_look_alikes(table, body)
    skipped = {*body.leading_non_items(), *table.not_items}
    rest = Body([[cell for at, cell in enumerate(row) if at not in skipped] for row in body.rows])
    return None if rest.is_table() or _starts_with_labels(rest) else as_told(table)


def has_header_of_baskets(table: Evidence) -> bool:
    """`Item 1,Item 2,...`, or one name over rows of any width."""
    body, names, numbered = unpadded(table), table.names, table.heading.numbered
    if table.types is not None:
        numbered = [at for at in numbered if table.is_scalar(at)]
    if numbered:
        cells = Body([[row[at] if at < len(row) else "" for at in numbered] for row in body.rows])
        return column_names.is_item(names[numbered[0]].rstrip("0123456789")) or not cells.has_own_columns()
    if table.types is not None:
        return False
    ids = body.column(0)
    is_ragged = body.width > len(names) and all(map(column_names.is_identifier, names[:-1]))
    return (len(names) == 1) or (is_ragged and (not column_names.plain_long_table(names) or len(set(ids)) == len(ids)))


def _starts_with_labels(body: Body) -> bool:
    """Dates, or numbers that come only before words: a day or a customer, which is no item."""
    beside = Body([row[1:] for row in body.rows])
    if len(body.rows) < 4 or not beside.values:
        return False
    words = (
        sum(copies for value, copies in beside.values.items() if not value[0].isdigit()) > 0.9 * beside.values.total()
    )
    return words and (
        body.is_typed(0, (DATE,)) or (body.is_typed(0) and body.is_apart(0) and len(set(body.column(0))) > 2)
    )


def choices(table: Evidence) -> list[Choice]:
    if table.types is not None and not table.body.is_one_pool(table.open_columns, bool(table.heading.numbered)):
        return []
    found: list[Choice] = [("each row is a basket, and each cell an item", ["--format", "basket"])]
    if not table.header and _starts_with_labels(table.body):
        found.insert(
            0, ("each row is a basket, after a first cell that is no item", ["--format", "basket", "--id-col", "1"])
        )
    if (
        table.header
        and table.types is None
        and table.options.header is None
        and not any(map(column_names.is_familiar, table.names))
    ):
        found.append(("the first row is a basket too", ["--format", "basket", "--no-header"]))
    return found


def basket_items(cells: Cells, passed_over: Sequence[int], dropped: Mask | None = None) -> pa.ListArray:
    kept = cells.filled & ~np.isin(cells.positions, passed_over) if passed_over else cells.filled
    return cells.lists(kept if dropped is None else kept & ~dropped)


def padding_cells(cells: Cells, shape: Shape, name: str) -> Mask:
    """What the sample showed must hold for every row: else the word may be an item after all."""
    padding = as_mask(pc.is_in(cells.values, pa.array(shape.padding, pa.string())))
    if shape.padded_width is not None and padding.any():
        items, positions = cells.filled & ~padding, cells.positions
        followed = np.append(padding[:-1] & items[1:] & (positions[1:] > 0), False)
        short = np.repeat(
            row_sums(cells.filled & (positions == shape.padded_width - 1), cells.offsets) == 0, np.diff(cells.offsets)
        )
        if (odd := followed | (padding & short)).any():
            raise InputError(
                f"{name} ends its first rows with {shape.padding[0]!r} as if that were padding, but not the row "
                f"{cells.row_of(int(odd.argmax()))}. Say whether it is with --padding or --no-padding."
            )
    return padding
