"""Rules from the first half of The Complete Journey's year, scored on the second."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

import tfi_spark

SUPPORTS = (0.0001, 0.0005, 0.005)
TOPS = (100, 1000)


def halves(sales: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    time = sales.groupby("basket_id").transaction_timestamp.transform("min")
    is_first = time < time.min() + (time.max() - time.min()) / 2
    return sales[is_first], sales[~is_first]


def ranked(first: pd.DataFrame, item: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Pairs only: at the low support, plain triples run into millions."""
    lines, columns = (
        first[["basket_id", "household_id", item]],
        {"id_col": "basket_id", "item_col": item, "max_size": 2},
    )
    yield "`tfi rules`", tfi_spark.rules(lines, top=2 * TOPS[-1], **columns).rules
    yield (
        "`tfi rules --no-customer-col`",
        tfi_spark.rules(lines, top=2 * TOPS[-1], no_customer_col=True, **columns).rules,
    )
    for support in SUPPORTS:
        plain = tfi_spark.mine(lines, support, method="none", rules=True, min_confidence=0, **columns).rules
        yield f"Plain, support {support:.2%}", plain.sort_values("lift", ascending=False, kind="stable")


def rows(sales: pd.DataFrame, item: str) -> Iterator[list[str]]:
    first, second = halves(sales)
    basket, (code, names) = pd.factorize(second.basket_id)[0], pd.factorize(second[item])
    held = sparse.csc_array(
        (np.ones((code >= 0).sum()), (basket[code >= 0], code[code >= 0])), (basket.max() + 1, len(names) + 1)
    )
    held = (held > 0).astype(int)  # the last column is for items that are no longer sold
    for method, rules in ranked(first, item):
        pairs = list(dict.fromkeys(frozenset(each) for each in rules.antecedent + rules.consequent))
        cells = []
        for top in TOPS:
            one, other = (held[:, names.get_indexer(side)] for side in zip(*pairs[:top], strict=True))
            together = one.multiply(other).sum(axis=0)
            still = together * held.shape[0] > 2 * one.sum(axis=0) * other.sum(axis=0)
            short = f" of {len(still):,}" if len(still) < top else ""
            cells += [f"{still.mean():.1%}{short}", f"{np.median(together):.0f}"]
        yield [f"`{item}`", method, *cells]
