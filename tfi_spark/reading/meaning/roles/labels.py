"""The column that holds the items' names: beside the items, or in a lookup table."""

from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.roles.dependence import Dependence, filled, how_many, together
from tfi_spark.reading.meaning.roles.kinds import IDS, Kind


def name_column(sample: Dependence, item: int, taken: tuple[int | None, ...] = ()) -> int | None:
    """Text that the item fixes, and that nearly tells items apart. Items that are words need no other name."""
    if sample[item].kind not in (Kind.NUMBER, Kind.CODE):
        return None
    found = [at for at in sample.columns if at != item and at not in taken and is_name_of(sample, at, item)]
    return min(found, key=lambda at: _rank(sample, at), default=None)


def is_name_of(sample: Dependence, at: int, item: int) -> bool:
    is_called_so = column_names.is_description(sample.name(at))
    if sample[at].kind != Kind.WORDS and not (is_called_so and sample[at].kind == Kind.CODE):
        return False
    items, names = sample[item].codes, sample[at].codes
    both = together(items, names) >= 0
    if both.sum() * 2 <= filled(items) or how_many(names[both]) < 0.8 * how_many(items[both]):
        return False
    grip = sample.grip(items, at)
    return grip.strength > 0.7 or (is_called_so and grip.differing <= grip.pairs // 2)


def _rank(sample: Dependence, at: int) -> tuple[bool, bool, int, int]:
    name, values = sample.name(at), sample[at].values
    is_called_so = column_names.is_description(name) or column_names.is_item(name)
    return not is_called_so, "desc" in name.lower(), -len(values), sum(map(len, values))


def lookup_key(sample: Dependence, item_name: str) -> int:
    """The column that is called as the input's items are; else the first that tells the rows apart."""

    def rank(at: int) -> tuple[bool, bool, bool, bool]:
        column, name = sample[at], sample.name(at)
        is_index = not name or name.lower().startswith("unnamed")
        is_unique = column.kind in IDS and len(column.values) >= 0.9 * sample.rows
        return not column_names.are_alike(name, item_name), is_index, not is_unique, column.kind == Kind.WORDS

    return min(sample.columns, key=rank)


def lookup_name(sample: Dependence, key: int) -> int | None:
    others = [at for at in sample.columns if at != key]
    texts = [at for at in others if sample[at].kind == Kind.WORDS or column_names.is_description(sample.name(at))]
    codes = [at for at in others if sample[at].kind == Kind.CODE]
    return min(texts or codes, key=lambda at: _rank(sample, at), default=None)
