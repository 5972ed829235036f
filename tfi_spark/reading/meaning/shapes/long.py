"""An item per row, and columns that say which basket it is in."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from tfi_spark.core.arrow_types import is_scalar
from tfi_spark.core.errors import AmbiguousInputError, InputError, OptionError
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.sampled_rows import DATE
from tfi_spark.reading.meaning.shapes import lists
from tfi_spark.reading.meaning.shapes.record import Choice, Evidence, Shape

FILLING: list[Choice] = [
    ("the id is given only on a basket's first line", ["--fill-ids"]),
    ("those rows belong to no basket", ["--no-fill-ids"]),
]


def as_told(table: Evidence, wanted: str) -> Shape:
    item, fields = lists.resolve(table, wanted)
    if not table.ids or item in table.ids:
        raise OptionError("--item-col needs --id-col: the other column(s) that say which basket a row is in.")
    return _long(table, table.ids, item, fields)


def _long(table: Evidence, ids: tuple[int, ...], item: int, fields: tuple[str, ...] = ()) -> Shape:
    for at, of in [(item, lists.type_at(table.type_of(item), fields)), *((at, table.type_of(at)) for at in ids)]:
        if not is_scalar(of):
            raise InputError(
                f"Column {table.name_of(at)!r} is of type {str(of)[:200]}. Items and ids must be strings, "
                "numbers, dates "
                "or the like. For an array use --items-col; for a struct, name its field: COLUMN.FIELD."
            )
    shape = Shape("long", ids, item, fields, fill_ids=bool(table.options.fill_ids))
    if table.is_text(item) and lists.is_bracketed(table.body.column(item)):
        shape = replace(lists.in_text(table, item), kind="long", ids=ids, fill_ids=shape.fill_ids)
    if table.options.fill_ids is None and min(*ids, item) >= 0:
        keys = zip(*map(table.body.column, ids), strict=True)
        keys_of_items = [key for key, cell in zip(keys, table.body.column(item), strict=True) if cell]
        given = [key for key in keys_of_items if all(key)]
        refuse_blank_ids(table.name, len(keys_of_items) - len(given), len(given), len(set(given)))
    return shape


def refuse_blank_ids(name: str, blank: int, given: int, baskets: int) -> None:
    """Many rows without an id; or some, where no id is on two rows."""
    once_each = baskets >= 0.9 * given and blank * 20 > given
    if once_each or (blank >= 10 and blank * 3 > given):
        raise AmbiguousInputError(f"{name} has {blank:,} rows with no basket id, against {given:,} with one.", FILLING)


def plain_columns(table: Evidence) -> tuple[int, int] | None:
    """(id, item), where the names leave no doubt."""
    found = column_names.plain_long_table(table.names) or column_names.plain_long_table(
        [*table.names, *table.partitions]
    )
    if not found or table.ids or not table.header:
        return None
    id_at, item = (at if at < len(table.names) else len(table.names) - 1 - at for at in found)
    return id_at, item


def find(table: Evidence) -> Shape | None:
    if not (plain := plain_columns(table)) or not table.is_scalar(plain[1]):
        return None
    if min(plain) >= 0 and (others := _item_columns(table, plain)) and _numbers_the_lines(table, *plain):
        raise AmbiguousInputError(
            f"The column {table.name_of(plain[1])!r} of {table.name} seems to number the lines, and not to name the "
            "items. Say which does with --id-col and --item-col.",
            [_choice(table, (plain[0],), item) for item in [*others[:3], plain[1]]],
        )
    return _long(table, (plain[0],), plain[1])


def _numbers_the_lines(table: Evidence, id_at: int, item: int) -> bool:
    body = table.body
    cells = body.column(item)
    if len(cells) < 3 or not all(cell.isdecimal() for cell in cells if cell) or not any(cells):
        return False
    numbers = [int(cell) for cell in cells if cell]
    baskets: dict[str, list[int]] = defaultdict(list)
    for key, cell in zip(body.column(id_at), cells, strict=True):
        baskets[key] += [int(cell)] if cell else []
    first, step = min(numbers), min(numbers) or 1
    counting = sum(sorted(own) == list(range(first, first + step * len(own), step)) for own in baskets.values())
    if counting >= 0.9 * len(baskets) or (len(numbers) > 5 and all(b == a + 1 for a, b in pairwise(numbers))):
        return True
    # Unsorted: small numbers, each beside many names.
    named = [at for at in table.open_columns if column_names.is_description(table.names[at])]
    pairs = max((len(set(zip(cells, body.column(at), strict=True))) for at in named), default=0)
    return first in (0, 1, 10) and pairs > 2 * len(set(cells))


def _item_columns(table: Evidence, taken: tuple[int, ...]) -> list[int]:
    """Likeliest first."""
    body = table.body

    def rank(at: int) -> tuple[bool, bool, bool, int]:
        name, distinct = table.names[at], len(set(body.column(at)))
        words = not body.is_typed(at) and distinct < len(body.rows)
        return (
            not column_names.is_item(name),
            not column_names.is_description(name),
            not words,
            0 if not table.header else -distinct,
        )

    usable = [
        at
        for at in range(min(60, len(table.names)))
        if at not in taken
        and at != table.customer
        and table.is_scalar(at)
        and not column_names.is_measure(table.names[at])
        if not column_names.is_identifier(table.names[at])
        and not body.is_typed(at, (DATE,))
        and not body.holds_flags(at)
    ]
    return sorted(usable, key=rank)


def _id_columns(table: Evidence) -> list[tuple[int, ...]]:
    body, columns = table.body, [at for at in range(min(60, len(table.names))) if table.is_scalar(at)]
    if table.ids:
        return [table.ids]
    recurring = [
        at
        for at in columns
        if 1 < len(set(body.column(at))) < len(body.rows) and not column_names.is_item(table.names[at])
    ]
    if named := [
        at for at in columns if column_names.is_basket_id(table.names[at]) and table.names[at].lower() != "id"
    ]:
        return [(at,) for at in named[:2]]
    dates = [at for at in recurring if body.is_typed(at, (DATE,))]
    if people := [at for at in columns if column_names.is_customer(table.names[at])]:
        first = [(0,)] if body.is_in_runs(0) and 0 not in (*people, *dates) else []  # an order, by another name
        return [*first, *([(people[0], dates[0])] if dates else []), (people[0],)]
    in_runs = [at for at in recurring if body.is_in_runs(at) and at not in dates]
    return [(at,) for at in dict.fromkeys([*in_runs[:1], *(recurring[:1] if not (table.header and in_runs) else [])])]


def _choice(table: Evidence, ids: tuple[int, ...], item: int) -> Choice:
    def label(at: int) -> str:
        return repr(table.name_of(at)) if table.header else f"column {at + 1}"

    what = (
        f"each row is one item, in {label(item)}, and rows with the same {' and '.join(map(label, ids))} are a basket"
    )
    return what, ["--id-col", table.flag_values(ids), "--item-col", table.flag_value(item)]


def choices(table: Evidence) -> list[Choice]:
    found = []
    for ids in _id_columns(table):
        items = _item_columns(table, ids)
        named = [
            at for at in items if column_names.is_item(table.names[at]) or column_names.is_description(table.names[at])
        ]
        found += [_choice(table, ids, item) for item in named[:2] or items[:1]]
    return found
