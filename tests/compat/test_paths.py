"""What release 0.1 had is still there, and Spark stays behind its engine."""

import re
from functools import reduce
from importlib import import_module
from pathlib import Path

from tfi_spark.options import MineOptions, ReadOptions

import tfi_spark
from tests.examples import baskets_of, counts

PACKAGE = Path(tfi_spark.__file__).parent


def test_every_released_name_can_be_imported():
    missing = []
    for module, *names in map(
        str.split, (Path(__file__).parent / "fixtures" / "names-0.1.txt").read_text().splitlines()
    ):
        found = import_module(module)
        missing += [
            f"{module}.{name}"
            for name in names
            if reduce(lambda a, b: getattr(a, b, None), name.split("."), found) is None
        ]
    assert missing == []


def test_released_functions_still_take_and_give_sparks_types(spark, tmp_path):
    from tfi_spark.pipeline import mine_source
    from tfi_spark.reading.json_files import read_json
    from tfi_spark.reading.source import Source
    from tfi_spark.reading.text import read_text, sample_of
    from tfi_spark.storage.sessions import locate

    from tfi_spark.experiments.demo import shop_baskets
    from tfi_spark.reading.files import InputFiles
    from tfi_spark.reading.formats import open_source

    assert mine_source(Source(shop_baskets(spark, 500, 0), {}), MineOptions.parse({"theta": 0.2})).itemsets.count() > 0
    (tmp_path / "a.csv").write_text("a,b\nb\n")
    (tmp_path / "a.json").write_text('{"n": 1}\n')
    source = open_source(spark, tmp_path / "a.csv", ReadOptions())
    assert (source.frame.where("items IS NOT NULL").count(), source.item_type.simpleString()) == (2, "string")
    assert counts(mine_source(source, MineOptions.parse({"theta": 1, "method": "none"})).itemsets) == {
        frozenset("b"): 2
    }
    text, json = (InputFiles.find(*locate(spark, str(tmp_path / name))) for name in ("a.csv", "a.json"))
    assert baskets_of(read_text(spark, text, text.head(text.files[0]), ReadOptions()).baskets()) == [["a", "b"], ["b"]]
    assert read_json(spark, json, sample_of(json.files[0], json.head(json.files[0]), ReadOptions()), "").first().n == 1


def test_only_the_spark_engine_and_the_estimator_import_pyspark():
    importing = [
        file
        for file in PACKAGE.rglob("*.py")
        if re.search(r"(?m)^\s*(from|import) (pyspark|py4j)", file.read_text("utf-8"))
    ]
    assert {file.relative_to(PACKAGE).parts[0] for file in importing} == {"spark", "ml.py"}
