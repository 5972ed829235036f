"""Columns that say whose basket it is.

Dependence cannot tell a customer from a cashier or a town: the basket fixes each, and each recurs. So only a name, or
e-mail addresses, make one plain. Dependence rules columns out, and chooses among several.
"""

from collections.abc import Sequence

from tfi_spark.core.arrays import Ints
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.roles.dependence import Dependence, filled, how_many, runs, together
from tfi_spark.reading.meaning.roles.kinds import IDS, Kind

_MANY = 10  # fewer values may be kinds of customer, or staff


def likely_customers(sample: Dependence, baskets: Ints, columns: Sequence[int]) -> list[int]:
    """Whatever their names: ids that a basket fixes, which are many, and come back after other baskets."""

    def is_likely(at: int) -> bool:
        codes, many = sample[at].codes, len(sample[at].values)
        returns = how_many(runs(codes)) - many
        is_id = sample[at].kind in (Kind.NUMBER, Kind.CODE) and not column_names.is_no_person(sample.name(at))
        return is_id and many >= max(3 * _MANY, how_many(baskets) / 4) and returns > 2

    return [at for at in columns if is_likely(at) and sample.grip(baskets, at).is_shown]


def plain_customer(sample: Dependence, baskets: Ints, columns: Sequence[int]) -> int | None:
    """Among columns that are called so."""

    def may_be(at: int) -> bool:
        codes, many = sample[at].codes, len(sample[at].values)
        visits = together(baskets, codes)
        if sample[at].kind not in IDS or sample.grip(baskets, at).differing or many < 2:
            return False
        if sample.complete and many == how_many(visits):  # nobody comes back
            return False
        is_sorted = how_many(runs(codes)) == many and not sample.complete  # so the sample has few of them
        has_ids = column_names.has_id_suffix(sample.name(at)) or sample[at].kind != Kind.WORDS
        return many >= _MANY or (has_ids and (is_sorted or many * 5 >= how_many(visits)))

    def rank(at: int) -> tuple[bool, bool, bool, int]:
        name = sample.name(at).lower()
        return (
            column_names.is_device(name),
            "unique" not in name,
            sample[at].kind == Kind.WORDS,
            -filled(sample[at].codes),
        )

    found = sorted(filter(may_be, columns), key=rank)
    if not found or column_names.is_device(sample.name(found[0])):  # which may be a till
        return None
    # A household holds its members: the promise needs the widest. Names are passed over, as namesakes share them.
    ids = [at for at in found if rank(at)[:3] == rank(found[0])[:3] and rank(at)[3] <= 0.9 * rank(found[0])[3]]
    widest = [at for at in ids if all(sample.grip(sample[other].codes, at).holds for other in ids)]
    return widest[0] if widest else None
