"""pandas, polars, Arrow and lists."""

import random

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tfi_spark
from tests import brute_force
from tests.examples import counts
from tests.reading.formats.text.test_layout import BASKETS, LONG, NAMES, flags

ORDERS = pd.DataFrame(LONG, columns=["order_id", "product"])
GIVEN = {
    "lists": BASKETS,
    "sets from a generator": lambda: (set(basket) for basket in BASKETS),
    "ids with their items": list(enumerate(BASKETS)),
    "a polars series": pl.Series(BASKETS),
    "a series of tuples": ORDERS.groupby("order_id")["product"].apply(tuple),
    "a series of pandas arrays": ORDERS.astype({"product": "string"}).groupby("order_id")["product"].unique(),
    "a series of categoricals": ORDERS.astype({"product": "category"}).groupby("order_id")["product"].unique(),
    "a list of series": [group for _, group in ORDERS.groupby("order_id")["product"]],
    "a column of sets": pd.DataFrame({"items": list(map(set, BASKETS)), "other": object()}),
    "long": ORDERS,
    "long, categories, the id as index": ORDERS.astype("category").set_index("order_id"),
    "padded with None": pd.DataFrame(BASKETS),
    "one-hot": pd.DataFrame(flags(True, False), columns=NAMES),
    "sparse one-hot": pd.DataFrame(flags(1, 0), columns=NAMES).astype(pd.SparseDtype(int, 0)),
    "a crosstab with margins": pd.crosstab(ORDERS["order_id"], ORDERS["product"], margins=True),
    "lists as text": pd.DataFrame({"basket": list(map(repr, BASKETS))}),
    "polars lists": pl.DataFrame({"items": BASKETS}),
    "polars long, lazy": pl.from_pandas(ORDERS).with_columns(pl.col("product").cast(pl.Categorical)).lazy(),
    "arrow": pa.concat_tables([pa.table({"cart": BASKETS[:5]}), pa.table({"cart": BASKETS[5:]})]),
}


@pytest.mark.parametrize("name", GIVEN)
def test_each_gives_the_same_itemsets_as_pandas(engine, name):
    given = GIVEN[name]() if callable(GIVEN[name]) else GIVEN[name]
    result = tfi_spark.mine(given, 0.25, method="none", engine=engine)
    assert (type(result.itemsets), result.report.engine, result.report.transactions) == (pd.DataFrame, engine, 12)
    assert counts(result.itemsets) == brute_force.frequent(BASKETS, 3)


def test_items_of_mixed_types_become_text():
    assert counts(tfi_spark.mine([[1, "a"], ["1"]], 1, method="none").itemsets) == {frozenset("1"): 2}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["milk", "tea"], "must be a list"),
        ({"a": [1]}, "not dict"),
        (5, "not int"),
        ([(1, ["a"]), (1, ["b"])], "some have the same id"),
        ([[["a"], ["b"]]], "nested lists"),
        ([], "no rows"),
        (ORDERS[:0], "no rows"),
    ],
)
def test_what_is_no_baskets_is_named(given, message):
    with pytest.raises(tfi_spark.TfiError, match=message):
        tfi_spark.mine(given, 0.5)


def test_tuples_are_items():
    found = tfi_spark.mine([[("size", 1), ("colour", "red")], [("size", 1), ("size", "1")]], 1, method="none")
    assert (counts(found.itemsets), found.report.items) == ({frozenset({"('size', 1)"}): 2}, 3)
    assert counts(tfi_spark.mine([[("a", "b")]], 1, method="none").itemsets) == {frozenset({"('a', 'b')"}): 1}


def test_rows_of_a_table_in_a_list_bring_a_caveat():
    assert "rows of a table" in tfi_spark.mine(list(map(tuple, LONG)), 0.1).report.warnings[0]


def test_an_odd_column_matters_only_where_it_is_used():
    odd = ORDERS.assign(extra=[["a"], "b"] * 13, number=1j)
    assert tfi_spark.mine(odd, 0.1, id_col="order_id", item_col="product").report.transactions == 12
    with pytest.raises(tfi_spark.InputError, match="'extra' mixes lists with single values"):
        tfi_spark.mine(odd, 0.1, items_col="extra")
    wide = pl.from_pandas(ORDERS).with_columns(pl.col("order_id").cast(pl.Int128) * pl.lit(2**70, pl.Int128))
    assert tfi_spark.mine(wide, 0.1).report.transactions == 12


def test_unnamed_columns_of_the_same_values_are_not_taken_for_attributes():
    rng = random.Random(0)
    split = pd.DataFrame([rng.choices(NAMES, k=3) for _ in range(200)])
    with pytest.raises(tfi_spark.AmbiguousInputError, match="format='basket'"):
        tfi_spark.mine(split, 0.1)
