"""Thousands of tasks, whose pair counts must not meet in one batch or one reducer."""

import json
import sys

import pytest

from tests.deployments.processes import run

pytestmark = pytest.mark.deployment

JOB = """
import json, sys, threading, time
import numpy as np, psutil, pyarrow as pa
import tfi_spark
from tfi_spark.core.options import SessionOptions
from tfi_spark.engines.spark.session import spark_session

def part(at):
    codes = np.random.default_rng(at).integers(2800, size=(250, 45), dtype=np.int32)
    codes[::5, :2] = 0, 1
    return pa.ListArray.from_arrays(np.arange(251, dtype=np.int32) * 45, codes.reshape(-1))

def watch():
    while True:
        for each in psutil.Process().children(recursive=True):
            try:
                peaks[each.name()[:4]] = max(peaks.get(each.name()[:4], 0), each.memory_info().rss >> 20)
            except psutil.Error:
                pass
        time.sleep(0.2)

def baskets(batches):
    yield from (pa.record_batch({"items": part(at)}) for batch in batches for at in batch["id"].to_pylist())

peaks, began = {}, time.time()
threading.Thread(target=watch, daemon=True).start()
with spark_session(SessionOptions(conf={"spark.driver.memory": "1g"})) as spark:
    frame = spark.range(2000, numPartitions=int(sys.argv[1])).mapInArrow(baskets, "items array<int>")
    result = tfi_spark.mine(frame, 0.01, method="none", max_size=2)
    found = result.table("itemsets").whole().to_pylist()
expected = tfi_spark.mine(pa.chunked_array(map(part, range(2000))), 0.01, method="none", max_size=2, engine="embedded")
same = found == expected.table("itemsets").whole().to_pylist()
seconds = round(time.time() - began)
print(json.dumps({"same": same, "itemsets": len(found), "worker_mb": peaks["pyth"], "seconds": seconds}))
"""


@pytest.mark.parametrize("partitions", [200, 2000])
@pytest.mark.parametrize("version", ["spark_3", "spark_4"])
def test_half_a_million_baskets_with_2800_frequent_items(request, version, partitions):
    python = request.getfixturevalue("spark_3") / "python" if version == "spark_3" else sys.executable
    print(found := json.loads(run(python, "-c", JOB, str(partitions)).splitlines()[-1]))
    assert (found["same"], found["itemsets"]) == (True, 2801)
    assert found["worker_mb"] < 500
