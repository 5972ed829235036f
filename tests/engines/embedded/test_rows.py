import logging
import tempfile
from itertools import groupby

import numpy as np
import pyarrow as pa
import pytest

import tfi_spark
from tests import brute_force
from tests.examples import counts, random_baskets
from tfi_spark.cli import terminal
from tfi_spark.core.progress import advance, log
from tfi_spark.engines.choice import engine_of
from tfi_spark.engines.embedded import grouping, store

SCHEMA = pa.schema({"key": pa.string(), "items": pa.list_(pa.int64())})


@pytest.mark.parametrize("memory", [0, 2**26], ids=["on disk", "in memory"])
def test_equal_keys_end_up_together_in_one_partition(monkeypatch, memory):
    monkeypatch.setattr(store, "MEMORY_BYTES", memory)
    monkeypatch.setattr(grouping, "_PARTITION_BYTES", 2000)
    monkeypatch.setattr(grouping, "_BATCH_ROWS", 100)
    keys = [[None if key == 3 else str(key) for key in np.random.default_rng(at).zipf(1.5, 3000)] for at in range(3)]

    def runs(batches):
        found = [
            (key, len(list(same))) for key, same in groupby(key for each in batches for key in each["key"].to_pylist())
        ]
        yield pa.record_batch([[key for key, _ in found], [[many] for _, many in found]], schema=SCHEMA)

    rows = engine_of(None).generate(
        keys, lambda own: iter([pa.record_batch([own, [[1]] * 3000], schema=SCHEMA)]), SCHEMA
    )
    with rows.grouped("key").map(runs, SCHEMA).cached() as found:
        assert found.partitions > 1
        pairs = [(row["key"], *row["items"]) for row in found.collect().to_pylist()]
    every = [key for own in keys for key in own]
    assert sorted(pairs, key=str) == sorted(((key, every.count(key)) for key in set(every)), key=str)


def test_a_job_that_spills_gives_the_same_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MEMORY_BYTES", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    baskets = list(filter(None, random_baskets(1)))
    table = pa.table(
        {"order": [at for at, each in enumerate(baskets) for _ in each], "item": [i for each in baskets for i in each]}
    )
    result = tfi_spark.mine(table, f"30/{len(baskets)}", method="none")
    assert (counts(result.itemsets), list(tmp_path.iterdir())) == (brute_force.frequent(baskets, 30), [])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(tfi_spark.LimitError, match="TMPDIR"):
        tfi_spark.mine(table, 0.1)


def test_a_failure_ends_the_other_tasks():
    def task(at):
        if at == 0:
            raise tfi_spark.InputError("bad")
        while True:
            yield SCHEMA.empty_table().to_batches()[:1] or pa.record_batch([[], []], schema=SCHEMA)

    with pytest.raises(tfi_spark.InputError, match="bad"):
        engine_of(None).generate(range(5), task, SCHEMA).collect()


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_pass_shows_a_bar_on_a_terminal_and_lines_in_a_log(monkeypatch, capsys, is_terminal):
    handler = terminal._Handler()
    monkeypatch.setattr(handler.stream, "isatty", lambda: is_terminal)
    monkeypatch.setattr(log, "handlers", [handler])
    log.setLevel(logging.DEBUG)
    log.info("profile ...")
    advance(1, 8)
    assert capsys.readouterr().err == "profile ...\n"
    handler._last_line -= 60
    advance(3, 8)
    handler.clear()
    log.setLevel(logging.NOTSET)
    shown = capsys.readouterr().err
    assert ("\r 38%|" in shown and "\n" not in shown) if is_terminal else shown == "3 of 8 tasks\n"
