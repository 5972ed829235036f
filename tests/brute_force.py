"""Definitions, computed the slow and obvious way. Nothing here comes from tfi_spark."""

from collections import Counter
from itertools import combinations


def subsets(items, largest=None):
    items = sorted(items)
    return [frozenset(each) for size in range(1, (largest or len(items)) + 1) for each in combinations(items, size)]


def frequent(baskets, min_count, largest=None):
    counts = Counter()
    for basket, copies in Counter(map(frozenset, baskets)).items():
        counts.update(dict.fromkeys(subsets(basket, largest), copies))
    return {itemset: count for itemset, count in counts.items() if count >= min_count}


def negative_border(family, items, largest=None):
    inside = {frozenset(), *family}
    return {each for each in subsets(items, largest) if each not in inside and all(each - {i} in inside for i in each)}


def is_antichain(sets):
    return not any(a <= b or b <= a for a, b in combinations(sets, 2))


def antichains(family):
    """Every antichain, the empty one included."""
    found = [[]]
    for member in family:
        found += [[*each, member] for each in found if not any(member <= other or other <= member for other in each)]
    return found


def sukp_optimum(family, capacity):
    return max(len(each) for each in antichains(family) if len(frozenset().union(*each)) <= capacity)


def d_index(baskets):
    return max(min([len(each), *map(len, each)]) for each in antichains(set(map(frozenset, baskets))))


def vc_dimension(family, transactions):
    """The most transactions that the itemsets shatter."""
    holders = {frozenset(at for at, basket in enumerate(transactions) if itemset <= basket) for itemset in family}
    shattered, dimension = {frozenset()}, -1
    while shattered:
        dimension += 1
        larger = {each | {at} for each in shattered for at in range(len(transactions)) if at not in each}
        shattered = {each for each in larger if len({each & held for held in holders}) == 2 ** len(each)}
    return dimension
