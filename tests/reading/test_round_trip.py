"""Random baskets, written in every shape and dialect, come back the same or are refused. Never different."""

import csv
import json
import random
from collections import Counter

import pandas as pd
import pytest

import tfi_spark
from tests.reading.formats.text.test_layout import as_text

POOLS = [
    ["bread", "café", "jam", "whole milk", "tea", "rye", "figs", "oat cakes", "kale", "crème fraîche", "7up", "soda"],
    [str(number) for number in range(1001, 1040, 3)],
    [f"SKU-{number}" for number in range(3, 400, 7)],
    ["salt, coarse", '12" pizza', "baker's yeast", "rolls/buns", "tea (green)", "a;b", "jam", "ticket", "rye", "M&M"],
]


def padded(baskets, word=""):
    width = max(map(len, baskets))
    return [basket + [word] * (width - len(basket)) for basket in baskets]


def onehot(baskets, yes, no):
    names = sorted({item for basket in baskets for item in basket})
    return [names, *([yes(at) if name in basket else no for name in names] for at, basket in enumerate(baskets))]


def with_ids(rows, name):
    return [[name, *rows[0]], *([at + 501, *row] for at, row in enumerate(rows[1:]))]


def long(baskets):
    return [[at + 501, item] for at, basket in enumerate(baskets) for item in basket]


def column(baskets, write, name="items"):
    return with_ids([[name], *([write(basket)] for basket in baskets)], "order_id")


# From baskets and a generator: the rows, and the flags that a refusal may ask for.
HEADED = {
    "numbered": lambda b, _: ([[f"Item {at + 1}" for at in range(max(map(len, b)))], *padded(b)], {"format": "basket"}),
    "long": lambda b, _: ([["order_id", "product"], *long(b)], {"id_col": "order_id", "item_col": "product"}),
    "long, shuffled": lambda b, rng: (
        [["Bon", "Ware", "Menge"], *([*row, rng.randint(1, 3)] for row in rng.sample(long(b), len(long(b))))],
        {"id_col": "Bon", "item_col": "Ware"},
    ),
    "first lines": lambda b, _: (
        [
            ["order", "item"],
            *([None if at else 501 + order, item] for order, each in enumerate(b) for at, item in enumerate(each)),
        ],
        {"id_col": "order", "item_col": "item", "fill_ids": True},
    ),
    "flags": lambda b, _: (onehot(b, lambda _: 1, 0), {"format": "onehot"}),
    "words for flags": lambda b, _: (with_ids(onehot(b, lambda _: "yes", "no"), "receipt"), {"format": "onehot"}),
    "quantities": lambda b, _: (with_ids(onehot(b, lambda at: 1 + at % 4, 0), "InvoiceNo"), {"format": "onehot"}),
    "python lists": lambda b, _: (column(b, repr, "bought"), {"items_col": "bought"}),
    "tuples": lambda b, _: (column(b, lambda each: repr(tuple(each))), {"items_col": "items"}),
    "json lists": lambda b, _: (column(b, json.dumps, "product"), {"items_col": "product"}),
    "sql arrays": lambda b, _: (
        column(b, lambda each: "{" + json.dumps(each, ensure_ascii=False)[1:-1] + "}"),
        {"items_col": "items"},
    ),
    "bars": lambda b, _: (column(b, "|".join), {"items_col": "items"}),
}
BARE = {
    "ragged": lambda b, _: (b, {"format": "basket", "header": False}),
    "padded": lambda b, _: (padded(b), {"format": "basket", "header": False}),
    "NA": lambda b, _: (padded(b, "NA"), {"format": "basket", "header": False}),
    "long, no header": lambda b, _: (
        [[*row, 978_300_000 + at] for at, row in enumerate(long(b))],
        {"id_col": "1", "item_col": "2", "header": False},
    ),
}


def write_text(path, rows, rng):
    delimiter = rng.choice(",;\t")
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    text = as_text(rows, delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n", "\r"]))
    path.with_suffix(".csv").write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return path.with_suffix(".csv"), {"delimiter": delimiter}


def write_typed(path, rows, rng):
    table, suffix = (
        pd.DataFrame(rows[1:], columns=rows[0]).convert_dtypes(),
        rng.choice(["parquet", "orc", "json", "xlsx"]),
    )
    path = path.with_suffix(f".{suffix}")
    if suffix == "json":
        table.to_json(path, orient="records", lines=rng.random() < 0.5)
    else:
        getattr(table, "to_excel" if suffix == "xlsx" else f"to_{suffix}")(path, index=False)
    return path, {}


def trial(seed, folder, spark=None):
    rng = random.Random(seed)
    pool, longest = rng.choice(POOLS), rng.randint(2, 7)
    baskets = [rng.sample(pool, rng.randint(1, longest)) for _ in range(rng.choice([8, 15, 40, 150]))]
    shape = [*HEADED, *BARE][seed % len(HEADED | BARE)]
    rows, flags = (HEADED | BARE)[shape](baskets, rng)
    path, more = rng.choice([write_text, write_typed] if shape in HEADED else [write_text])(
        folder / str(seed), rows, rng
    )

    def read(**options):
        found = tfi_spark.read_transactions(spark, path, **options)
        return sorted([row["items"] for row in found.collect()] if spark else found["items"])

    try:
        found, outcome = read(), "read"
    except tfi_spark.InputError:
        found, outcome = read(**flags, **more), "refused"
    assert found == sorted(map(sorted, baskets)), (seed, shape, path.name)
    return outcome


@pytest.mark.parametrize("first", range(0, 480, 160))
def test_embedded(tmp_path, first):
    outcomes = Counter(trial(seed, tmp_path) for seed in range(first, first + 160))
    assert outcomes["read"] > 2 * outcomes["refused"] > 0


def test_on_spark(spark, tmp_path):
    assert {trial(seed, tmp_path, spark) for seed in range(32)} == {"read", "refused"}
