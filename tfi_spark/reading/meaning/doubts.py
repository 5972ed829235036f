"""After the one pass: whether the baskets are the ones that were meant, and independent."""

import shlex
from collections.abc import Iterator, Mapping

from tfi_spark.core import columns as C
from tfi_spark.core.errors import Caveat
from tfi_spark.core.profile import Profile
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.roles.items import FEW_ROWS
from tfi_spark.reading.meaning.roles.keys import Key
from tfi_spark.reading.meaning.shapes.long import choice, refuse_blank_ids, refuse_line_ids, too_short
from tfi_spark.reading.meaning.source import Source

MANY_GUESTS = 0.1  # of the customers
_FEW = 0.01  # of the baskets or rows: slips, which bring a warning and no caveat


def doubts(source: Source, profile: Profile, notes: Mapping[str, int]) -> list[str]:
    """Warnings, most of them caveats. A key that was detected, and proves too short, is refused."""
    of_ids = doubts_of_ids(source, profile.transactions, notes)
    return [*of_ids, *_of_the_item(source, profile), *_of_customers(source, notes), *_of_guests(source, notes)]


def doubts_of_ids(source: Source, baskets: int, notes: Mapping[str, int]) -> list[str]:
    return [*_of_blank_ids(source, baskets, notes), *_of_the_key(source, baskets, notes)]


def _of_blank_ids(source: Source, baskets: int, notes: Mapping[str, int]) -> Iterator[str]:
    if source.options.fill_ids is None and (blank := notes.get(C.ITEMS_WITHOUT_IDS, 0)):
        given = notes.get(C.ROWS_WITH_IDS, 0)
        refuse_blank_ids(source.reading.get("path", "The input"), blank, given, baskets)
        if blank > max(1, _FEW * given):
            yield Caveat(
                f"{blank:,} rows have an item and no basket id, and were skipped. If each belongs to the basket above "
                "it, add --fill-ids; if to none, --no-fill-ids."
            )


def _of_the_key(source: Source, baskets: int, notes: Mapping[str, int]) -> Iterator[str]:
    table, shape = source.evidence, source.shape
    counts = {each: notes.get(C.SPANNING + each.column, 0) for each in (shape.stamps if shape else ())}
    spanned = {each.at: each for each, many in counts.items() if many and each.at is not None}
    if table and shape and shape.item is not None and spanned:
        usable = [at for at, each in spanned.items() if each.widens]
        more = [at for at in usable if at not in shape.watched] or usable[:1]
        if any(each.is_time and not each.widens for each in spanned.values()):
            more = []
        ids, names = list(map(table.name_of, shape.ids)), list(map(table.name_of, spanned))
        if any(many > each.allowed * baskets for each, many in counts.items()):
            ways = dict.fromkeys([(*shape.ids, *more), shape.ids])
            raise too_short(table.name, ids, names, [choice(table, each, shape.item) for each in ways])
        most, wider = max(counts.values()), shlex.quote(table.flag_values([*shape.ids, *more]))
        mend = f"add --id-col {wider}" if more else "list in --id-col a column that tells them apart, such as the day"
        yield (Caveat if most > _FEW * baskets else str)(
            f"In {most:,} of {baskets:,} baskets, rows with the same {' and '.join(map(repr, ids))} differ in "
            f"{column_names.listed(names)}. If the ids start anew, different baskets were merged: {mend}."
        )
    elif spanning := notes.get(C.SPANNING_BASKETS):
        yield Caveat(
            f"{spanning:,} basket ids span more than one partition folder, and their rows were merged. If ids start "
            "anew in each folder, those are different baskets: "
            f"add --id-col {shlex.quote(','.join(source.restarting))}."
        )


def _of_the_item(source: Source, profile: Profile) -> Iterator[str]:
    table, shape = source.evidence, source.shape
    entries = sum(length * many for length, many in profile.lengths.items())
    if table and shape and shape.kind == "long" and shape.item is not None and profile.items == entries >= FEW_ROWS:
        if not source.options.item_col:
            refuse_line_ids(table, Key(table.dependence, shape.ids), shape.item)
        yield f"No value of {table.name_of(shape.item)!r} is in two baskets. It may number the lines: check --item-col."


def _of_customers(source: Source, notes: Mapping[str, int]) -> Iterator[str]:
    for column in [name for order, name in enumerate(source.watched) if f"{C.RECURRING}{order}" in notes][:1]:
        yield Caveat(
            f"The column {column!r} looks like a customer, and its values recur across baskets. The promise "
            f"assumes independent baskets, and one customer's are not: add --customer-col {shlex.quote(column)}."
        )


def _of_guests(source: Source, notes: Mapping[str, int]) -> Iterator[str]:
    guests, customers = notes.get(C.GUESTS, 0), notes.get(C.CUSTOMERS, 0)
    if source.options.guests and not source.per_customer:
        yield "--guests has no effect without --customer-col."
    elif guests and not source.options.guests and guests >= MANY_GUESTS * customers:
        yield Caveat(
            f"Baskets with no customer ({guests:,}) each count as a customer, and so carry {guests / customers:.0%} of "
            "the weight. If guests come back, the promise does not cover that. Add --guests drop to leave them out, "
            "or --guests own to keep them."
        )
