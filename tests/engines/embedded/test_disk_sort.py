import tempfile
from contextlib import closing

import duckdb
import numpy as np
import pyarrow as pa
import pytest

from tfi_spark import LimitError
from tfi_spark.core import machine
from tfi_spark.engines.embedded import disk_sort, grouping, store

MB = 10**6


def grouped(rows, items, threads=2):
    """The keys and the largest batch's bytes, after grouping baskets of 30-character names on disk."""
    names = pa.array([f"{at:030}" for at in range(items)] * (rows // 40))
    lists = pa.ListArray.from_arrays(np.arange(0, len(names) + 1, items, dtype=np.int32), names)
    with closing(store.Store()) as given, closing(store.Store()) as into:
        for keys in np.random.default_rng(0).permutation(rows).reshape(40, -1):
            given.add(0, batch := pa.record_batch({"key": keys, "items": lists}))
        grouping.group(given, batch.schema, ["key"], threads, into)
        found = [(each["key"].to_pylist(), each.nbytes) for each in into.read(*into.partitions)]
    return [key for keys, _ in found for key in keys], max(size for _, size in found)


@pytest.mark.parametrize(("rows", "items"), [(200_000, 50), (2000, 5000)])
def test_long_baskets_of_long_names_are_grouped_and_come_in_small_batches(rows, items):
    keys, largest = grouped(rows, items)
    assert keys == list(range(rows))
    assert largest < 20 * MB


def test_narrow_rows_start_small_and_the_tries_end_at_what_the_machine_allows():
    assert list(disk_sort.allowances(10**7, 10**9, 2, 1500 * MB)) == [
        (320 * MB, 2),
        (640 * MB, 2),
        (1280 * MB, 2),
        (1500 * MB, 1),
    ]
    assert next(disk_sort.allowances(10**7, 10**9, 16, 1000 * MB)) == (960 * MB, 6)
    assert list(disk_sort.allowances(10**7, 10**9, 2, 250 * MB)) == [(250 * MB, 1)]


@pytest.fixture
def on_disk(monkeypatch, tmp_path):
    monkeypatch.setattr(store, "MEMORY_BYTES", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield
    assert list(tmp_path.iterdir()) == []


def test_too_low_a_first_guess_is_raised(on_disk, monkeypatch):
    monkeypatch.setattr(disk_sort, "_THREAD_BYTES", MB // 4)
    assert grouped(40_000, 5)[0] == list(range(40_000))


def test_rows_that_came_before_memory_ran_out_are_not_kept_twice(on_disk, monkeypatch):
    cut, failures = grouping._cut, [OSError("Out of Memory Error: failed to pin block")]

    def cut_and_fail_once(*arguments):
        cut(*arguments)
        if failures:
            raise failures.pop()

    monkeypatch.setattr(grouping, "_cut", cut_and_fail_once)
    assert (grouped(400, 5)[0], failures) == (list(range(400)), [])


def test_a_lack_of_memory_is_not_blamed_on_the_disk(on_disk, monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 2 * MB)
    with pytest.raises(LimitError, match=r"out of memory while it grouped 40,000 rows .* 1 MB") as raised:
        grouped(40_000, 5)
    assert "TMPDIR" not in str(raised.value)


def test_a_full_disk_is_not_blamed_on_memory(on_disk, monkeypatch):
    def connect(config, connect=duckdb.connect):
        sorter = connect(config=config | {"memory_limit": "30MB"})
        return sorter.execute("SET max_temp_directory_size = '1KB'")

    monkeypatch.setattr(duckdb, "connect", connect)
    with pytest.raises(LimitError, match=r"no room to work in .* TMPDIR"):
        grouped(200_000, 5)


def test_ctrl_c_while_duckdb_reads_stays_an_interruption(on_disk, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(store.Store, "batch", interrupted)
    with closing(store.Store()) as given, closing(store.Store()) as into:
        given.add(0, batch := pa.record_batch({"key": [2, 1]}))
        with pytest.raises(KeyboardInterrupt):
            grouping.group(given, batch.schema, ["key"], 2, into)
