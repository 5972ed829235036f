"""Which column is the item: it varies within a basket, seldom comes twice in one, and recurs across baskets."""

import numpy as np

from tfi_spark.core.arrays import Ints
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.roles.dependence import Dependence, filled, how_many, neighbours, together
from tfi_spark.reading.meaning.roles.keys import Key
from tfi_spark.reading.meaning.roles.kinds import IDS, Kind
from tfi_spark.reading.meaning.roles.labels import is_name_of, name_column

FEW_ROWS = 20  # among fewer, an item need not recur


def repeats(baskets: Ints, codes: Ints) -> float:
    """The share of rows whose value is in their basket already."""
    pairs = together(baskets, codes)
    return 1 - how_many(pairs) / max(1, filled(pairs))


def is_unique(sample: Dependence, at: int) -> bool:
    return len(sample[at].values) == filled(sample[at].codes)


def numbers_the_lines(key: Key, at: int) -> bool:
    """It rises through the table, or counts within each basket."""
    sample, numbers = key.sample, key.sample[at].numbers
    known = numbers[numbers >= 0]
    if sample[at].kind != Kind.NUMBER or len(known) < 3:
        return False
    if len(known) > 5 and (np.diff(known) == 1).all():
        return True
    first, order = int(known.min()), np.argsort(numbers, kind="stable")
    later, earlier = neighbours(key.groups[order], numbers[order] >= 0)
    steps, starts = numbers[order][later] - numbers[order][earlier], np.count_nonzero(numbers == first)
    if first in (0, 1, 10, 100) and starts >= 0.9 * key.baskets and (steps == (first or 1)).sum() >= 0.9 * len(steps):
        return True
    # Unsorted: small numbers, each beside many names.
    named = [other for other in key.free if column_names.is_description(sample.name(other))]
    return first in (0, 1, 10) and any(
        how_many(sample.grouped(at, each)) > 2 * len(sample[at].values) for each in named
    )


def _may_be_items(key: Key) -> list[int]:
    sample = key.sample

    def may_be(at: int) -> bool:
        name = sample.name(at)
        is_other = column_names.is_shop(name) or column_names.is_measure(name) or sample.is_time(at)
        if is_other or (name and column_names.is_identifier(name)) or len(sample[at].values) < 2:
            return False
        return not sample.grip(key.groups, at).is_shown and not numbers_the_lines(key, at)

    return [at for at in key.free if sample[at].kind in IDS and may_be(at)]


def likely_items(key: Key) -> list[tuple[int, float]]:
    """Likeliest first, each with a score. A code stands for its name."""
    sample, found = key.sample, _may_be_items(key)
    found = [at for at in found if not is_unique(sample, at)] or (found if sample.rows < FEW_ROWS else [])
    names = {at: name_column(sample, at, key.columns) for at in found if _is_a_code(sample, at)}

    def score(at: int) -> float:
        name = sample.name(at)
        return (
            4 * column_names.is_item(name)
            + 2 * column_names.is_description(name)
            + 4 * (names.get(at) is not None)
            + 2 * (sample[at].kind != Kind.NUMBER or _is_a_code(sample, at))
            + 2 * any(_is_finer(sample, at, other) for other in found)
            - 3 * sample[at].is_a_count
            - 2 * column_names.is_no_person(name)
            - 8 * repeats(key.groups, sample[at].codes)
        )

    scores = {at: score(at) for at in found}
    for code, name in names.items():
        if name in scores:
            scores[code] = max(scores[code], scores[name] + 0.5)
    return sorted(scores.items(), key=lambda pair: -pair[1])


def _is_a_code(sample: Dependence, at: int) -> bool:
    """Nothing but its name tells a product's number from its price in cents."""
    name = sample.name(at)
    return sample[at].kind == Kind.CODE or column_names.is_item(name) or column_names.ends_in_id(name)


def _is_finer(sample: Dependence, at: int, other: int) -> bool:
    """As a product is than its category."""
    return len(sample[at].values) > len(sample[other].values) and sample.grip(sample[at].codes, other).is_shown


def plain_item(key: Key) -> int | None:
    """Where names do not settle it: the one column that all the other candidates describe."""
    sample, ranked = key.sample, [at for at, _ in likely_items(key)]
    if not ranked:
        return None
    best, rivals = ranked[0], [at for at in _may_be_items(key) if not sample[at].is_a_count]
    if named := [at for at in rivals if column_names.is_item(sample.name(at))]:
        is_one = all(at == best or is_name_of(sample, at, best) or sample.are_twins(at, best) for at in named)
        return best if best in named and is_one else None
    has_words = sample[best].kind == Kind.WORDS or (_is_a_code(sample, best) and name_column(sample, best) is not None)
    if not has_words or best not in rivals or sample.rows < 30 or repeats(key.groups, sample[best].codes) > 0.1:
        return None
    others = [at for at in rivals if at != best]
    return (
        best
        if all(is_name_of(sample, at, best) or sample.grip(sample[best].codes, at).is_shown for at in others)
        else None
    )
