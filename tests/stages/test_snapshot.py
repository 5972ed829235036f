import json
import random
import uuid
from collections import Counter

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tfi_spark.stages.mllib import MllibMiner

import tfi_spark
from tests import brute_force
from tests.examples import counts, frame, memory_miner, random_baskets
from tfi_spark.lattice.search import Search
from tfi_spark.options import ColumnOptions
from tfi_spark.pipeline import profiled
from tfi_spark.reading.tables import from_table
from tfi_spark.stages import encoding
from tfi_spark.stages.bitmap import BitmapMiner
from tfi_spark.stages.encoding import CHECKSUM_MODULUS, Block

RAW = st.lists(
    st.lists(st.sampled_from([None, "", " ", "a", " a", "a\u00a0", "A", "b", "7", "07"]), max_size=6), min_size=1
)


def block(baskets):
    return Block.of(pa.array(baskets, pa.list_(pa.string())))


@given(RAW)
def test_items_are_trimmed_and_counted_once_and_blanks_are_dropped(baskets):
    found = Block.unpack(block(baskets).pack())
    expected = [sorted({item.strip() for item in basket if item} - {""}) for basket in baskets]
    assert found.baskets.lists(found.names).to_pylist() == expected


@given(RAW, RAW)
def test_the_checksum_ignores_order_and_blocks(first, second):
    assert (block(first).checksum() + block(second).checksum()) % CHECKSUM_MODULUS == block(second + first).checksum()


def test_the_checksum_notices_items_that_change_baskets():
    assert block([["a", "b"], ["c", "d"]]).checksum() != block([["a", "c"], ["b", "d"]]).checksum()


def test_the_profile_is_that_of_the_whole_input(spark, monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_ENTRIES", 100)
    monkeypatch.setattr(encoding, "_TALLIED_ITEMS", 20)
    baskets = random_baskets(0, size=900, items=12) + [list(range(12))] * 30
    profile = tfi_spark.profile_transactions(frame(spark, baskets).repartition(4))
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
def test_a_lost_cache_of_an_input_that_changed_is_an_error(spark, tmp_path, miner, max_size):
    with profiled(from_table(changing_baskets(spark, tmp_path), ColumnOptions(), "test")) as snapshot:
        if max_size is None:
            snapshot.frequent_items(Search(5, None, 99))  # so that the loss comes after the items were counted
        snapshot.rows.unpersist(blocking=True)
        with pytest.raises(tfi_spark.InputError, match="changed while"):
            miner(snapshot).mine(Search(5, max_size, 99))
