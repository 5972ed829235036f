import sys

import pandas as pd
import pytest

import tfi_spark
from tfi_spark.engines.choice import engine_of
from tfi_spark.engines.spark.requirements import check_pandas


def test_a_pandas_that_pyspark_refuses_is_named_before_any_job(spark, monkeypatch):
    monkeypatch.setattr(pd, "__version__", "0.25.3")
    with pytest.raises(tfi_spark.TfiError, match=r"(?s)cannot work with the pandas of .*0\.25\.3.*--engine embedded"):
        engine_of(spark)


def test_a_pandas_that_cannot_be_imported_is_named_with_the_cause(tmp_path, monkeypatch):
    (tmp_path / "pandas.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pandas")
    with pytest.raises(tfi_spark.TfiError, match=r"cannot work with the pandas of .*dtype size changed"):
        check_pandas()


@pytest.mark.filterwarnings("error")
def test_pandas_3_is_accepted(monkeypatch):
    monkeypatch.setattr(pd, "__version__", "3.1.0")
    assert check_pandas() is None
