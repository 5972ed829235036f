import random
from contextlib import nullcontext
from functools import partial

import numpy as np
import pyarrow as pa
import pytest

from tests import brute_force
from tests.examples import frame, memory_miner, mined_counts, named_rows, random_baskets
from tfi_spark import LimitError
from tfi_spark.core.arrays import one_row, pack
from tfi_spark.core.options import ColumnOptions
from tfi_spark.counting import bitmap, encoding, probing, reduction
from tfi_spark.counting.bitmap import BitmapMiner
from tfi_spark.engines.choice import engine_of
from tfi_spark.engines.spark.border import joined_border
from tfi_spark.engines.spark.mllib import MllibMiner
from tfi_spark.lattice.search import Search
from tfi_spark.reading.meaning.source import Source
from tfi_spark.workflows.profiling import profiled
from tfi_spark.workflows.sources import source_of


def snapshot_of(spark, baskets, partitions=3):
    """On the embedded engine where `spark` is None."""
    if spark:
        return profiled(source_of(frame(spark, baskets).repartition(partitions), ColumnOptions()))
    parts = [
        pa.record_batch({"items": pa.array(baskets[at::partitions], pa.list_(pa.int32()))}) for at in range(partitions)
    ]
    return profiled(Source(engine_of(None).generate(parts, lambda part: iter([part]), parts[0].schema), {}))


@pytest.fixture
def session(engine, request):
    return request.getfixturevalue("spark") if engine == "spark" else None


@pytest.mark.parametrize(("seed", "max_size"), [(0, None), (1, 3), (2, None), (3, 2)])
def test_both_miners_equal_brute_force(spark, seed, max_size):
    baskets, floor = random_baskets(seed), random.Random(seed).randint(5, 60)
    with snapshot_of(spark, baskets) as snapshot:
        for miner in (BitmapMiner, MllibMiner):
            mined = miner(snapshot).mine(Search(floor, max_size, 999))
            assert mined_counts(mined) == brute_force.frequent(baskets, floor, max_size)


@pytest.mark.parametrize(
    ("dense_cells", "one_task", "partitions"), [(2**24, 0, 1), (0, 0, 1), (0, 299, 1), (2**24, 0, 11)]
)
def test_counting_across_the_cluster_equals_brute_force(session, monkeypatch, dense_cells, one_task, partitions):
    """With limits so small that 300 baskets take the paths of a billion."""
    monkeypatch.setattr(encoding, "BLOCK_ENTRIES", 200)
    monkeypatch.setattr(bitmap, "ONE_TASK_BASKETS", one_task)
    monkeypatch.setattr(bitmap, "_BLOCK_ENTRIES", 300)
    monkeypatch.setattr(bitmap, "_TASK_ENTRIES", 100)
    monkeypatch.setattr(reduction, "SLICE_CELLS", 4)
    monkeypatch.setattr(reduction, "_DENSE_CELLS", dense_cells)
    monkeypatch.setattr(reduction, "_DRIVER_CELLS", 0)
    monkeypatch.setattr(reduction, "FAN_IN", 3)
    baskets = random_baskets(4)
    expected = brute_force.frequent(baskets, 60)
    assert max(map(len, expected)) > 2
    with snapshot_of(session, baskets, partitions) as snapshot:
        assert snapshot.blocks.count() > 3
        assert mined_counts(BitmapMiner(snapshot).mine(Search(60, None, len(expected)))) == expected


def test_too_many_pairs_are_refused_before_they_are_collected(session, monkeypatch):
    monkeypatch.setattr(reduction, "_DRIVER_CELLS", 0)
    monkeypatch.setattr(bitmap, "ONE_TASK_BASKETS", 0)
    with snapshot_of(session, [list(range(40)), []] * 20) as snapshot, pytest.raises(LimitError):
        BitmapMiner(snapshot).mine(Search(10, 2, 500))


@pytest.mark.parametrize("miner", [BitmapMiner, MllibMiner])
def test_an_explosion_is_refused_and_a_size_cap_gets_past_it(spark, miner):
    with snapshot_of(spark, [list(range(40)), [99]] * 10 + [[]] * 10) as snapshot:
        search = partial(Search, 10, max_itemsets=5_000_000)
        with pytest.raises(LimitError, match=r"--max-size.*--max-itemsets"):
            miner(snapshot).mine(search(None))
        assert len(miner(snapshot).mine(search(2)).lattice) == 820 + 1


def test_a_limit_that_only_longer_itemsets_pass_is_refused_before_mllib_starts(spark, monkeypatch):
    monkeypatch.setattr(MllibMiner, "_itemsets", lambda *_: pytest.fail("MLlib was started"))
    baskets = random_baskets(0)
    limit = len(brute_force.frequent(baskets, 2)) - 1
    with snapshot_of(spark, baskets) as snapshot, pytest.raises(LimitError):
        MllibMiner(snapshot).mine(Search(2, None, limit))


@pytest.mark.parametrize(("spare", "effort", "refused"), [(0, 10**9, False), (-1, 10**9, True), (-1, 0, False)])
def test_the_probe_refuses_only_what_it_can_afford_to_prove(monkeypatch, spare, effort, refused):
    monkeypatch.setattr(probing, "_EFFORT", effort)
    monkeypatch.setattr(probing, "_EFFORT_PER_ENTRY", 0)
    baskets = random_baskets(0)
    search = Search(2, None, len(brute_force.frequent(baskets, 2)) + spare)
    with snapshot_of(None, baskets) as snapshot, pytest.raises(LimitError) if refused else nullcontext():
        probing.refuse_early(snapshot, *snapshot.frequent_items(search), search)


@pytest.mark.parametrize("limit", [10, 100])
def test_mllib_stops_at_the_limit_where_the_probe_does_not_foretell_it(spark, monkeypatch, limit):
    monkeypatch.setattr(probing, "_EFFORT", 0)
    monkeypatch.setattr(probing, "_PROBED_ITEMS", 2)
    with snapshot_of(spark, random_baskets(0)) as snapshot, pytest.raises(LimitError):
        MllibMiner(snapshot).mine(Search(2, None, limit))


@pytest.mark.parametrize(("seed", "max_size"), [(0, None), (5, None), (6, 3)])
def test_the_border_from_joins_equals_brute_force(spark, seed, max_size):
    mined = memory_miner(random_baskets(seed)).mine(Search(25, max_size, 999))
    expected = {each for each in brute_force.negative_border(mined_counts(mined), range(9), max_size) if len(each) > 2}
    border = joined_border(spark, mined.lattice, max_size, len(expected))
    assert {each for rows in border.listed.values() for each in named_rows(mined, rows)} == expected != set()
    if max_size:
        counted = joined_border(spark, mined.lattice, max_size, len(expected) - 1)
        assert (counted.sizes, counted.listed) == (border.sizes, {})


def test_no_reducer_adds_up_more_than_its_share_of_the_tasks(monkeypatch):
    widths, unpack, reduce = [], reduction.unpack_numbers, reduction._reduce

    def counting(size, floor, branches, batches, by_branch=True):
        rows = pa.Table.from_batches(batches, reduction.PARTIAL)
        widths.extend(
            rows.group_by(["slice", "branch"][: 1 + by_branch]).aggregate([([], "count_all")])["count_all"].to_pylist()
        )
        return reduce(size, floor, branches, iter(rows.to_batches()), by_branch)

    def task(at):
        yield one_row(checksum=at, data=pack(np.arange(5) * at))

    monkeypatch.setattr(reduction, "_reduce", counting)
    blocks = engine_of(None).generate(range(2000), task, pa.schema({"checksum": pa.int64(), "data": pa.binary()}))
    found = reduction.cells_reaching_floor(
        blocks, lambda data: [(np.arange(5), *unpack(data))], 5, Search(2_000_000, None, 9)
    )
    assert (found[0].tolist(), found[1].tolist(), found[2]) == ([2, 3, 4], [3_998_000, 5_997_000, 7_996_000], 1_999_000)
    assert max(widths) <= 2 * reduction.FAN_IN
