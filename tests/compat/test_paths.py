"""What releases 0.1 and 0.2 had is still there."""

import math
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from tests.examples import baskets_of, counts
from tfi_spark.options import MineOptions, ReadOptions


def member(holder, name):
    return (
        getattr(holder, name, None) if hasattr(holder, name) else getattr(holder, "__dataclass_fields__", {}).get(name)
    )


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_every_released_name_can_be_imported(release):
    missing = []
    for module, *names in map(
        str.split, (Path(__file__).parents[1] / "fixtures" / f"names-{release}.txt").read_text().splitlines()
    ):
        found = import_module(module)
        missing += [f"{module}.{name}" for name in names if reduce(member, name.split("."), found) is None]
    assert missing == []


def test_released_functions_still_take_and_give_sparks_types(spark, tmp_path):
    from tfi_spark.experiments.demo import shop_baskets
    from tfi_spark.pipeline import mine_source
    from tfi_spark.reading.files import InputFiles
    from tfi_spark.reading.formats import open_source
    from tfi_spark.reading.json_files import read_json
    from tfi_spark.reading.source import Source
    from tfi_spark.reading.text import read_text, sample_of
    from tfi_spark.storage.sessions import locate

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


def test_released_classes_still_run_the_methods():
    from tfi_spark.lattice.baskets import Baskets
    from tfi_spark.lattice.miner import MemoryMiner
    from tfi_spark.threshold import Methods

    miner = MemoryMiner(Baskets.from_parts(np.array([2, 1]), np.array([0, 1, 0]), np.array([6000, 4000])), 2)
    methods = Methods(miner.profile, miner, MineOptions.parse({"theta": 0.5}))
    assert (methods.none().min_count, methods.band().vc) == (5000, None)
    assert methods.vc().min_count == math.ceil(10_000 * (0.5 + methods.run("vc").vc.epsilon_2))


def test_released_paths_work_as_attributes_in_star_imports_and_as_programs():
    program = """
import importlib.util, tfi_spark
from tfi_spark.engine import *
assert engine_of(None).name == "embedded" and tfi_spark.errors.TfiError is tfi_spark.TfiError
for name in ("tfi_spark.cli.daemon", "tfi_spark.spark.daemon"):
    assert "tfi_spark.engines.spark.daemon" in importlib.util.find_spec(name).loader.get_code(name).co_consts
"""
    subprocess.run([sys.executable, "-c", program], check=True)
