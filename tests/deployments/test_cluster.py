"""A standalone cluster on three hosts. One has HDFS, the master and the driver; the workers cannot see its files."""

import bz2
import json
import re
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from scripts.hadoop.cluster import Hadoop, hadoop
from tests.deployments.hosts import Host, can_make_hosts, network
from tests.deployments.processes import ROOT, SPARK_HOME, itemsets_in, run, started, wait_until
from tests.deployments.submitting import checkout, documented, itemsets_on, site
from tfi_spark.counting.bitmap import ONE_TASK_BASKETS
from tfi_spark.lattice.baskets import Baskets

pytestmark = pytest.mark.deployment

# So that a silent host is given up after half a minute, and not after several.
IMPATIENT = ["network.timeout 30s", "network.timeoutInterval 3s", "executor.heartbeatInterval 3s"]
IMPATIENT += ["shuffle.io.maxRetries 0", "shuffle.io.connectionCreationTimeout 10s"]

ATTEMPTS = """
import itertools, json, sys
from pyspark.sql import SparkSession
import tfi_spark

spark = SparkSession.builder.getOrCreate()
for own, path in itertools.product(["false", "true"], sys.argv[1:]):
    spark.conf.set("spark.tfi.useSparkReaders", own)
    try:
        tfi_spark.mine(tfi_spark.read_transactions(spark, path), 0.1)
    except tfi_spark.TfiError as error:
        print("refused", json.dumps([path, error.exit_status, str(error)]))
"""


@dataclass
class Cluster:
    url: str
    hdfs: Hadoop
    driver: Host
    workers: dict  # each host's daemon
    python: Path  # on the workers: the libraries, without this package
    private: Path  # a folder that only the driver has


@pytest.fixture(scope="module")
def cluster(packed, tmp_path_factory):
    if not can_make_hosts():
        pytest.skip("needs iproute2, and the right to make network namespaces")
    folder = tmp_path_factory.mktemp("cluster")
    for each in (venv := folder / "venv", private := folder / "private"):
        each.mkdir()
    home = venv / SPARK_HOME.relative_to(sys.prefix)
    with ExitStack() as stack:
        first, *others = hosts = stack.enter_context(network(folder, 3))
        for host in hosts:
            host.run("mount", "--bind", sys.prefix, venv)
        for host in others:
            for hidden in (ROOT, packed, private):
                host.run("mount", "-t", "tmpfs", "none", hidden)

        def daemon(host, role, *arguments):
            command = [*host.prefix, home / "bin" / "spark-class", f"org.apache.spark.deploy.{role.lower()}.{role}"]
            command += ["--host", host.address, *arguments]
            settings = {"SPARK_HOME": home, "SPARK_LOCAL_IP": host.address, "HADOOP_CONF_DIR": folder / "hdfs" / "conf"}
            return stack.enter_context(started(*command, log=folder / f"{host.address}.log", **settings))

        hdfs = stack.enter_context(hadoop(folder / "hdfs", host=first.address, prefix=first.prefix))
        url, master, log = f"spark://{first.address}:7077", daemon(first, "Master"), folder / f"{first.address}.log"
        workers = {
            host: daemon(host, "Worker", "--cores", "4", "--memory", "5g", "--work-dir", folder / host.address, url)
            for host in others
        }
        wait_until(lambda: log.read_text().count("Registering worker") == 2, master, log)
        yield Cluster(url, hdfs, first, workers, venv / "bin" / "python", private)


@pytest.fixture(scope="module")
def expected(cluster, tmp_path_factory):
    """Puts the baskets on HDFS, and mines them with the embedded engine."""
    folder = tmp_path_factory.mktemp("baskets")
    for part in range(4):  # enough distinct baskets for a pass over the cluster at each level
        taken = np.random.default_rng(part).random((ONE_TASK_BASKETS // 2, 40)) < np.linspace(0.1, 0.4, 40)
        lists = Baskets.from_parts(taken.sum(axis=1), taken.nonzero()[1]).lists(pa.array(range(40)))
        pq.write_table(pa.table({"items": lists}), folder / f"{part}.parquet")
    cluster.hdfs.dfs("-put", folder, "/baskets")
    out = tmp_path_factory.mktemp("embedded")
    run(sys.executable, "-m", "tfi_spark", "mine", folder, "--config", ROOT / "conf" / "cluster.toml", "--output", out)
    assert max(map(len, itemsets_in(out))) > 2
    return itemsets_in(out)


def test_a_path_that_only_the_driver_has_is_refused_with_the_cause(cluster, tmp_path):
    text, frame = b"tea,jam\ntea\n" * 200, pd.DataFrame({"items": [["tea", "jam"], ["tea"]] * 200})
    (cluster.private / "a.csv").write_bytes(text)
    (cluster.private / "a.csv.bz2").write_bytes(bz2.compress(text))  # which Spark's own reader takes
    frame.to_parquet(cluster.private / "a.parquet")
    frame.to_orc(cluster.private / "a.orc")
    frame.to_json(cluster.private / "a.jsonl", orient="records", lines=True)
    pd.DataFrame(frame["items"].tolist()).to_excel(cluster.private / "a.xlsx", header=False, index=False)
    paths = sorted(map(str, cluster.private.iterdir()))
    (tmp_path / "attempts.py").write_text(ATTEMPTS)
    settings = site(tmp_path / "site", "cores.max 1", "task.maxFailures 1") | {"SPARK_LOCAL_IP": cluster.driver.address}
    settings |= {"PYSPARK_PYTHON": cluster.python, "PYSPARK_DRIVER_PYTHON": sys.executable}
    said = cluster.driver.run("spark-submit", "--master", cluster.url, "attempts.py", *paths, cwd=tmp_path, **settings)
    refusals = [json.loads(line.removeprefix("refused")) for line in said.splitlines() if line.startswith("refused")]
    assert [path for path, _, _ in refusals] == paths * 2
    assert [
        said for path, status, said in refusals if status != 2 or not re.search(f"{path}.*every executor", said)
    ] == []


@pytest.mark.parametrize("mishap", ["an executor is killed", "a host is cut off"])
def test_the_documented_line_equals_the_embedded_engine_although(mishap, cluster, expected, packed, tmp_path):
    line = documented("Standalone").replace("spark://MASTER:7077", cluster.url)
    own = ["scheduler.minRegisteredResourcesRatio 1", "scheduler.maxRegisteredResourcesWaitingTime 600s", "cores.max 8"]
    own += ["eventLog.enabled true", f"eventLog.dir file://{tmp_path}/site"]
    own += [f"driver.extraJavaOptions -Dlog4j.configurationFile=file:{ROOT}/conf/log4j2-cluster.properties"]
    settings = site(tmp_path / "site", *own, *IMPATIENT) | cluster.hdfs.environment
    (host, worker), log = next(iter(cluster.workers.items())), checkout(tmp_path, packed) / "driver.log"
    with started(*cluster.driver.prefix, "bash", "-c", line, log=log, **settings) as driver:
        wait_until(lambda: "] mine:" in log.read_text(), driver, log)
        (executor,) = [each for each in worker.children() if each.name() == "java"]
        assert executor.children()  # Python workers: it has had tasks, and holds a share of the cached baskets
        executor.kill() if "killed" in mishap else host.link("down")
        assert driver.wait(900) == 0, log.read_text()[-6000:]
    host.link("up")
    assert "Lost executor" in log.read_text()
    assert any((tmp_path / "site").glob("*app-*"))  # the site's event log
    assert itemsets_on(cluster.hdfs, "/itemsets") == expected
