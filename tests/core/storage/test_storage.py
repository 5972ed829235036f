import pytest

import tfi_spark
from tests.examples import counts
from tests.reading.formats.text.test_layout import BASKETS, as_text
from tfi_spark.engines.spark.workers import is_connect


@pytest.fixture
def mount(spark, tmp_path):
    """A Hadoop file system that is not `file:`, backed by a temporary folder."""
    if is_connect(spark):
        pytest.skip("through Connect, only PyArrow's file systems can be used")
    key = "fs.viewfs.mounttable.test.link./data"
    spark.conf.set(key, tmp_path.as_uri())
    yield "viewfs://test/data"
    spark.conf.unset(key)


def test_the_whole_job_runs_through_another_hadoop_scheme(spark, tmp_path, mount):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.csv").write_text(as_text(BASKETS), "utf-16")
    result = tfi_spark.mine(tfi_spark.read_transactions(spark, f"{mount}/in/*.csv"), 0.5, method="none")
    result.write(f"{mount}/out")
    result.write(f"{mount}/out/", overwrite=True, csv=True)
    assert counts(tfi_spark.load(spark, f"{mount}/out").itemsets) == {
        frozenset({name}): 6 for name in ("bread", "milk", "tea")
    }
    assert (tmp_path / "out" / "itemsets.csv").exists()
    with pytest.raises(tfi_spark.OutputError, match="overlaps the input"):
        result.write(f"{mount}/in", overwrite=True)


def test_a_scheme_that_spark_lacks_is_named(spark):
    with pytest.raises(tfi_spark.InputError, match="nosuchfs"):
        tfi_spark.read_transactions(spark, "nosuchfs://localhost/baskets.csv")
