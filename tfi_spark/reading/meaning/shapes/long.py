"""An item per row, and columns that say which basket it is in."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

from tfi_spark.core.arrow_types import is_scalar
from tfi_spark.core.errors import AmbiguousInputError, InputError, OptionError
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.roles.dependence import how_many
from tfi_spark.reading.meaning.roles.items import likely_items, numbers_the_lines, plain_item
from tfi_spark.reading.meaning.roles.keys import Key, likely_keys, plain_key
from tfi_spark.reading.meaning.roles.kinds import IDS, TIMES, Kind
from tfi_spark.reading.meaning.roles.labels import is_name_of
from tfi_spark.reading.meaning.shapes import lists
from tfi_spark.reading.meaning.shapes.other_roles import allowed_share
from tfi_spark.reading.meaning.shapes.record import Choice, Evidence, Shape

FILLING: list[Choice] = [
    ("the id is given only on a basket's first line", ["--fill-ids"]),
    ("those rows belong to no basket", ["--no-fill-ids"]),
]
_MOST_OFFERS = 3


def as_told(table: Evidence, wanted: str) -> Shape:
    item, fields = lists.resolve(table, wanted)
    if not table.ids and not fields and item in table.dependence.columns:
        if table.header and (key := plain_key(table.dependence)) and item not in key.columns:
            return _with_key(table, replace(key, item=item), item)
        if keys := [each.columns for each in likely_keys(table.dependence) if item not in each.columns]:
            why = f"--item-col needs --id-col, as it is not plain what says which basket a row of {table.name} is in."
            raise AmbiguousInputError(why, [choice(table, ids, item) for ids in keys[:_MOST_OFFERS]])
    if not table.ids or item in table.ids:
        raise OptionError("--item-col needs --id-col: the other column(s) that say which basket a row is in.")
    return _long(table, table.ids, item, fields)


def _long(table: Evidence, ids: tuple[int, ...], item: int, fields: tuple[str, ...] = ()) -> Shape:
    for at, of in [(item, lists.type_at(table.type_of(item), fields)), *((at, table.type_of(at)) for at in ids)]:
        if not is_scalar(of):
            raise InputError(
                f"Column {table.name_of(at)!r} is of type {str(of)[:200]}. Items and ids must be strings, numbers, "
                "dates or the like. For an array use --items-col; for a struct, name its field: COLUMN.FIELD."
            )
    shape = Shape("long", ids, item, fields, fill_ids=bool(table.options.fill_ids))
    if table.is_text(item) and lists.is_bracketed(table.body.column(item)):
        shape = replace(lists.in_text(table, item), kind="long", ids=ids, fill_ids=shape.fill_ids)
    if table.options.fill_ids is None and min(*ids, item) >= 0:
        cells = zip(table.body.column(item), *map(table.body.column, ids), strict=True)
        keys = [row[1:] if all(row) else None for row in cells if row[0]]
        given = Counter(filter(None, keys))
        above = [given[key] for key, below in pairwise(keys) if key and not below]
        goes_on = len(above) >= 3 and set(above) == {1} and len(given) < given.total()
        refuse_blank_ids(table.name, keys.count(None), given.total(), len(given), goes_on)
    return shape


def refuse_blank_ids(name: str, blank: int, given: int, baskets: int, goes_on: bool = False) -> None:
    """Many rows without an id; or some, where no id is on two rows, or none of those above them is (`goes_on`)."""
    once_each = (goes_on or baskets >= 0.9 * given) and blank * 20 > given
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
    """Names propose and the sample disposes; or, where they say too little, the sample does both."""
    if plain := plain_columns(table):
        if not table.is_scalar(plain[1]):
            return None
        if min(plain) < 0 or len(table.names) == 2 or not table.is_scalar(plain[0]):
            return _long(table, plain[:1], plain[1])
        key, item = Key(table.dependence, plain[:1]), plain[1]
        if numbers_the_lines(key.widened, item):
            refuse_line_ids(table, key.widened, item)
        return _with_key(table, replace(key, item=item), item)
    if not table.header or len(table.dependence.columns) < len(table.names):
        return None
    if table.ids:  # which may only be columns to pass over, so the item must be called one
        told = Key(table.dependence, table.ids)
        at = plain_item(told) if told.baskets < told.sample.rows else None
        return _long(table, table.ids, at) if at is not None and column_names.is_item(table.names[at]) else None
    if (found := plain_key(table.dependence)) is None or (other := plain_item(found.widened)) is None:
        return None
    return _with_key(table, replace(found, item=other), other)


def refuse_line_ids(table: Evidence, key: Key, item: int) -> None:
    """If another column could be the item."""
    if others := [at for at, _ in likely_items(key) if at != item]:
        raise AmbiguousInputError(
            f"The column {table.name_of(item)!r} of {table.name} seems to number the lines, and not to name the "
            "items. Say which does with --id-col and --item-col.",
            [choice(table, key.columns, at) for at in [*others[:3], item]],
        )


def _with_key(table: Evidence, key: Key, item: int) -> Shape:
    wider, first = key.widened, table.name_of(key.columns[0])
    if wider is not key and wider.starts_anew:
        scope = " and ".join(repr(table.name_of(at)) for at in wider.columns[1:])
        said = f"{first!r} starts anew for each {scope}, so a basket is the rows that agree in all of these."
        return replace(_long(table, wider.columns, item), warnings=(said,))
    if spanned := [table.name_of(at) for at in key.conflicts if allowed_share(key, at) < 1]:
        ways = dict.fromkeys([wider.columns, key.columns])
        raise too_short(table.name, [first], spanned, [choice(table, ids, item) for ids in ways])
    return _long(table, key.columns, item)


def too_short(name: str, ids: list[str], spanned: list[str], choices: list[Choice]) -> InputError:
    mend = (
        "" if choices[1:] else " If so, add a column that tells them apart, such as the day, and list it in --id-col."
    )
    return AmbiguousInputError(
        f"In {name}, rows with the same {' and '.join(map(repr, ids))} differ in {column_names.listed(spanned)}. "
        f"The ids may start anew, and would then merge different baskets.{mend}",
        choices,
    )


def choice(table: Evidence, ids: tuple[int, ...], item: int) -> Choice:
    def label(at: int) -> str:
        return repr(table.name_of(at)) if table.header else f"column {at + 1}"

    what = (
        f"each row is one item, in {label(item)}, and rows with the same {' and '.join(map(label, ids))} are a basket"
    )
    return what, ["--id-col", table.flag_values(ids), "--item-col", table.flag_value(item)]


def is_likely(table: Evidence) -> bool:
    """Likelier than a column for each item."""
    keys = [key for key in likely_keys(table.dependence)[:1] if key.likelihood >= 3 and key.baskets < key.sample.rows]
    return any(map(column_names.is_item, table.names)) or any(s > -1 for key in keys for _, s in likely_items(key))


def may_be(table: Evidence) -> bool:
    """Signs of sales in a table that could pass for one of attributes: ids in runs; or days, and codes or prices."""
    sample = table.dependence
    many = [at for at in sample.of_kind(*IDS) if 10 <= len(sample[at].values) <= 0.8 * sample.rows]
    if any(Key(sample, (at,)).has_short_runs for at in many):
        return True
    dated = any(how_many(sample[at].coarse) <= sample.rows / 2 for at in sample.of_kind(*TIMES))
    if dated and many[1:] and any(sample[at].kind == Kind.CODE for at in many):
        return True
    described = sample.columns if many[1:] else sample.of_kind(Kind.AMOUNT)
    return dated and any(sample.grip(sample[a].codes, b).is_shown for a in many for b in described if a != b)


def choices(table: Evidence) -> list[Choice]:
    """Likeliest first; ties go to the columns on the left."""
    sample = table.dependence
    keys = [Key(sample, table.ids)] if table.ids else likely_keys(sample)[:_MOST_OFFERS]
    scored: list[tuple[float, tuple[int, ...], int]] = []
    for key in keys:
        items = [(at, score) for at, score in likely_items(key) if at not in table.not_items]
        items = [(at, score) for at, score in items if at == items[0][0] or not is_name_of(sample, at, items[0][0])]
        scored += [
            (2 * key.likelihood + score, key.columns, at)
            for at, score in items[: 1 if scored else 2]
            if score > items[0][1] - 4
        ]
    best = sorted(scored, key=lambda each: -round(each[0]))[:_MOST_OFFERS]
    return [choice(table, ids, item) for score, ids, item in best if score > best[0][0] - 12]
