import csv
import json
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest
from chispa import assert_df_equality
from pyspark.sql import functions as F

import tfi_spark
from tests.examples import counts, rows, shop_baskets
from tfi_spark.core.storage.arrow import ArrowStorage
from tfi_spark.engines.spark.engine import SparkEngine
from tfi_spark.output.page import render_page

STORED = Path(__file__).parents[1] / "fixtures" / "result-v1"
ODD_NAMES = ["=1+1", "@SUM(A1)", "-2", "007", "1/2", 'a,"b"', "<script>alert(1)</script>", "é\x1b[2J"]


def test_a_result_reads_back_as_it_was_written(spark, shop_result, tmp_path):
    out = tmp_path / "out [1]"
    shop_result.write(out)
    assert {path.name for path in out.iterdir()} == {
        "itemsets",
        "rules",
        "undecided",
        "report.json",
        "report.html",
        "_SUCCESS",
    }
    assert len(list(out.rglob("_SUCCESS"))) == 1
    first_keys = ["format_version", "transactions", "theta", "delta", "method", "min_count", "theta_hat", "itemsets"]
    assert list(json.loads((out / "report.json").read_text()))[:8] == first_keys
    loaded = tfi_spark.load(spark, out)
    assert replace(loaded.report, timings={}, files=[]) == replace(shop_result.report, timings={})
    for name in ("itemsets", "rules", "undecided"):
        assert_df_equality(getattr(loaded, name), getattr(shop_result, name), ignore_nullable=True)


def test_a_failed_spark_write_keeps_the_previous_result(spark, tmp_path):
    shutil.copytree(STORED, tmp_path / "out")
    stored = tfi_spark.load(spark, STORED)
    broken = replace(stored, rules=stored.rules.withColumn("lift", F.raise_error(F.lit("disk full")).cast("double")))
    with pytest.raises(tfi_spark.WriteError, match="previous result is kept"):
        broken.write(tmp_path / "out", overwrite=True)
    assert tfi_spark.load(spark, tmp_path / "out").report == stored.report


def test_a_result_stored_in_format_version_1_opens_whole(spark):
    result = tfi_spark.load(spark, STORED)
    assert (result.report.format_version, result.report.transactions, result.report.theta) == (1, 1000, 0.2)
    assert counts(result.itemsets) == {
        frozenset({"tea"}): 600,
        frozenset({"milk"}): 500,
        frozenset({"milk", "tea"}): 500,
    }
    assert counts(result.undecided) == {frozenset({"jam"}): 210}
    assert [(row.antecedent, row.consequent, row.confidence) for row in result.rules.collect()] == [
        (["milk"], ["tea"], 1)
    ]
    assert "3 itemsets certified" in render_page(result.report)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda out: (out / "_SUCCESS").unlink(), "incomplete"),
        (lambda out: shutil.rmtree(out / "rules"), "rules/ is missing"),
        (shutil.rmtree, "no tfi-spark result"),
        (lambda out: (out / "report.json").write_text('{"generator": "tfi-spark", "format_version": 2}'), "Upgrade"),
    ],
)
def test_what_is_not_a_whole_result_does_not_open(spark, tmp_path, damage, message):
    damage(shutil.copytree(STORED, tmp_path / "out"))
    with pytest.raises(tfi_spark.OutputError, match=message):
        tfi_spark.load(spark, tmp_path / "out")


def test_a_dataframes_own_files_are_not_overwritten(spark, tmp_path):
    shutil.copytree(STORED, tmp_path / "out 1")
    result = tfi_spark.mine(spark.read.parquet(str(tmp_path / "out 1" / "itemsets")), 0.5)
    with pytest.raises(tfi_spark.OutputError, match="overlaps the input"):
        result.write(tmp_path / "out 1", overwrite=True)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags |= {tag, *(name for name, _ in attrs)}

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_the_page_and_the_spreadsheet(engine, tmp_path):
    baskets = [[name] for name in [*ODD_NAMES, "x" * 100_000]] * 100
    tfi_spark.mine(baskets, 0.05, csv=True, engine=engine).write(tmp_path / "out")
    html = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "<script>alert(1)</script>" in Page(html).text
    assert (Page(html).tags.isdisjoint({"src", "href"}), html.count("<script")) == (True, 1)
    assert len(html) < 50_000

    data = (tmp_path / "out" / "itemsets.csv").read_bytes()
    assert data.startswith(b'\xef\xbb\xbf"items","freq","support"')
    cells = [row[0] for row in csv.reader(data.decode("utf-8-sig").splitlines()[1:])]
    assert len(cells) == 9
    assert {"{=1+1}", "{@SUM(A1)}", "{-2}", "{007}", "{1/2}", '{"a,""b"""}', "{é\\x1b[2J}"} < set(cells)


def test_a_stored_result_opens_as_pandas_whichever_engine_or_release_wrote_it(spark, engine, tmp_path):
    result = tfi_spark.mine(shop_baskets(), 0.1, rules=True, undecided=True, engine=engine)
    result.write(tmp_path / "out")
    tfi_spark.load(tmp_path / "out").write(tmp_path / "copy")
    for name in ("itemsets", "rules", "undecided"):
        here, there = (getattr(tfi_spark.load(*each, tmp_path / "copy"), name) for each in ([], [spark]))
        assert rows(here) == rows(there) == rows(getattr(result, name)) != []
    old = tfi_spark.load(STORED)
    assert (counts(old.itemsets), old.report.engine) == (counts(tfi_spark.load(spark, STORED).itemsets), "spark")


def test_a_table_that_does_not_arrive_whole_fails_the_write_and_keeps_the_previous_result(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path / "out")
    write = ArrowStorage.write
    monkeypatch.setattr(ArrowStorage, "write", lambda *given: None if "part-" in given[1] else write(*given))
    with pytest.raises(tfi_spark.WriteError, match=r"holds 0 of the \d+ rows.*all executors share"):
        tfi_spark.mine(shop_baskets(), 0.1).write(tmp_path / "out", overwrite=True)
    assert tfi_spark.load(tmp_path / "out").report.transactions == 1000


def test_a_sample_that_executors_wrote_to_their_own_disks_is_not_marked_whole(spark, shop, tmp_path, monkeypatch):
    write = SparkEngine.write
    monkeypatch.setattr(SparkEngine, "write", lambda self, drawn, _: write(self, drawn, str(tmp_path / "elsewhere")))
    with pytest.raises(tfi_spark.WriteError, match="holds 0 of the 50 rows"):
        tfi_spark.sample(shop, tmp_path / "sample", 50)
    assert not (tmp_path / "sample" / "_SUCCESS").exists()


def test_a_result_shows_itself_in_a_notebook_with_names_as_text():
    result = tfi_spark.mine([["<i>", "b"]] * 300 + [["c"]] * 300, 0.1)
    assert "4 itemsets certified" in repr(result)
    assert "{b} => {<i>}" in Page(result._repr_html_()).text or "{<i>} => {b}" in Page(result._repr_html_()).text
    assert Page(result._repr_html_()).tags.isdisjoint({"i", "script", "style"})
