import gzip
import io
import os
import sys
import threading

import pytest

import tfi_spark

TEXT = b"order,item\n1,fig\n1,oat\n2,fig\n"


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT))))
    assert sorted(tfi_spark.read_transactions("-")["items"]) == [["fig"], ["fig", "oat"]]
    with pytest.raises(tfi_spark.InputError, match="no rows"):
        tfi_spark.read_transactions("-")


def test_a_named_pipe(engine, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[TEXT], daemon=True).start()
    assert tfi_spark.mine(tmp_path / "pipe", 0.5, engine=engine).report.transactions == 2
