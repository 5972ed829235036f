import json
import random
import uuid
from collections import Counter

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyspark.errors import AnalysisException

import tfi_spark
from tests import brute_force
from tests.examples import counts, frame, memory_miner, random_baskets
from tfi_spark.core.options import ColumnOptions
from tfi_spark.counting import bitmap, encoding, tallies
from tfi_spark.counting.bitmap import BitmapMiner
from tfi_spark.engines.spark.mllib import MllibMiner
from tfi_spark.lattice.blocks import CHECKSUM_MODULUS, Block
from tfi_spark.lattice.search import Search
from tfi_spark.workflows.profiling import profiled
from tfi_spark.workflows.sources import source_of

RAW = st.lists(
    st.lists(st.sampled_from([None, "", " ", "a", " a", "a\u00a0", "A", "b", "7", "07"]), max_size=6), min_size=1
)


def block(baskets):
    return Block.of(pa.array(baskets, pa.list_(pa.string())))


@pytest.mark.usefixtures("both_paths")
@given(RAW)
def test_items_are_trimmed_and_counted_once_and_blanks_are_dropped(baskets):
    found = Block.unpack(block(baskets).pack())
    expected = [sorted({item.strip() for item in basket if item} - {""}) for basket in baskets]
    assert found.baskets.lists(found.names).to_pylist() == expected


@pytest.mark.usefixtures("both_paths")
@given(
    st.lists(st.lists(st.integers(0, 9), max_size=6), min_size=1),
    st.sampled_from(
        [(0, 1, "int8"), (-128, 28, "int8"), (5 * 10**9, 1, "int64"), (-(2**63), 2**60, "int64"), (900, 1, "int16")]
    ),
)
def test_integers_of_any_range_are_coded_as_they_are(baskets, scale):
    baskets = [[scale[0] + scale[1] * item for item in basket] for basket in baskets]
    found = Block.of(pa.array([[1], *baskets], pa.list_(pa.type_for_alias(scale[2])))[1:])
    assert found.baskets.lists(found.names).to_pylist() == [sorted(set(basket)) for basket in baskets]
    totals = tallies.ItemTotals.of(found)
    assert dict(zip(totals.names.to_pylist(), totals.counts, strict=True)) == Counter(
        i for each in baskets for i in set(each)
    )


def test_the_checksum_is_the_same_compiled_or_not(monkeypatch):
    found = set()
    for setting in ("never", "always"):
        monkeypatch.setenv("TFI_COMPILE", setting)
        found.add(block([["a", "b"], [], ["é"]]).checksum())
    assert len(found) == 1


@given(RAW, RAW)
def test_the_checksum_ignores_order_and_blocks(first, second):
    assert (block(first).checksum() + block(second).checksum()) % CHECKSUM_MODULUS == block(second + first).checksum()


def test_the_checksum_notices_items_that_change_baskets():
    assert block([["a", "b"], ["c", "d"]]).checksum() != block([["a", "c"], ["b", "d"]]).checksum()


@pytest.mark.parametrize("tallied", [5, 2**18])
def test_the_profile_is_that_of_the_whole_input(engine, request, monkeypatch, tallied):
    monkeypatch.setattr(encoding, "BLOCK_ENTRIES", 100)
    monkeypatch.setattr(tallies, "TALLIED_ITEMS", tallied)
    baskets = random_baskets(0, size=900, items=12) + [list(range(12))] * 30
    given = frame(request.getfixturevalue("spark"), baskets).repartition(4) if engine == "spark" else baskets
    profile = tfi_spark.profile_transactions(given)
    assert counts(tfi_spark.mine(given, 0.1, method="none", max_size=2).itemsets) == brute_force.frequent(
        baskets, 93, 2
    )
    assert profile.lengths == Counter(map(len, baskets))
    assert profile.item_counts == Counter(Counter(item for basket in baskets for item in basket).values())
    assert profile.antichain_bounds() == memory_miner(baskets).profile.antichain_bounds()
    assert profile.antichain_bounds()[0] == (12, 1)


def changing_baskets(spark, log):
    """Different on every read. Each read leaves its baskets in a file."""

    def draw(batches):
        for _ in batches:
            baskets = [
                random.SystemRandom().sample(range(5), 3) for _ in range(random.SystemRandom().randint(200, 300))
            ]
            (log / uuid.uuid4().hex).write_text(json.dumps(baskets))
            yield pa.record_batch({"items": baskets})

    return spark.range(1, numPartitions=1).mapInArrow(draw, "items array<long>")


@pytest.mark.parametrize("miner", ["bitmap", "mllib"])
def test_an_input_that_changes_is_read_once(spark, tmp_path, miner):
    result = tfi_spark.mine(changing_baskets(spark, tmp_path), 0.01, method="none", miner=miner)
    found = counts(result.itemsets)
    (only_read,) = tmp_path.iterdir()
    baskets = json.loads(only_read.read_text())
    assert (result.report.transactions, found) == (len(baskets), brute_force.frequent(baskets, 3))


@pytest.mark.parametrize(("miner", "max_size"), [(BitmapMiner, None), (MllibMiner, None), (BitmapMiner, 1)])
def test_a_lost_cache_of_an_input_that_changed_is_an_error(spark, tmp_path, monkeypatch, miner, max_size):
    if max_size == 1:  # only items that are too many for the driver are counted from the cache
        monkeypatch.setattr(tallies, "TALLIED_ITEMS", 2)
    with profiled(source_of(changing_baskets(spark, tmp_path), ColumnOptions())) as snapshot:
        for rows in [*([snapshot.spread.rows] if snapshot.spread else []), snapshot.rows]:
            rows.frame.unpersist(blocking=True)
        with pytest.raises(tfi_spark.InputError, match="changed while"):
            miner(snapshot).mine(Search(5, max_size, 99))


@pytest.fixture
def no_caches(spark, monkeypatch):
    """As serverless Databricks answers."""

    def refuse(*_):
        raise AnalysisException("[NOT_SUPPORTED_WITH_SERVERLESS] PERSIST TABLE is not supported on serverless compute.")

    for method in ("persist", "cache", "unpersist"):
        monkeypatch.setattr(type(spark.range(1)), method, refuse)


def test_a_session_that_refuses_caches_rereads_and_checks(spark, tmp_path, no_caches, monkeypatch):
    monkeypatch.setattr(bitmap, "ONE_TASK_BASKETS", 0)
    baskets = random_baskets(3)
    result = tfi_spark.mine(frame(spark, baskets).repartition(3), 0.2, method="none")
    assert counts(result.itemsets) == brute_force.frequent(baskets, 60)
    with pytest.raises(tfi_spark.InputError, match="changed while"):
        tfi_spark.mine(changing_baskets(spark, tmp_path), 0.2)
