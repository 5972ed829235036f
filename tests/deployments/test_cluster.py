"""A standalone master and two workers on loopback."""

import shutil
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.deployments.processes import ROOT, SPARK_HOME, free_port, itemsets_in, run, started, wait_until
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.stages.bitmap import ONE_TASK_BASKETS

pytestmark = pytest.mark.deployment


def without_the_checkout():
    """A command prefix that mounts an empty folder over the checkout, where this user may.

    Elsewhere the workers merely have no path to it: they run on a copy of Spark and the packed environment.
    """
    prefix = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(ROOT)]
    allowed = shutil.which("unshare") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    return prefix if allowed else []


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    home, url = shutil.copytree(SPARK_HOME, folder / "spark"), f"spark://127.0.0.1:{port}"
    run(ROOT / "scripts" / "package", DIST=folder)
    with ExitStack() as stack:

        def daemon(name, role, *arguments):
            main = f"org.apache.spark.deploy.{role.lower()}.{role}"
            command = [
                *without_the_checkout(),
                home / "bin" / "spark-class",
                main,
                "--host",
                "127.0.0.1",
                "--webui-port",
                "0",
            ]
            settings = {"SPARK_HOME": home, "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false"}
            return stack.enter_context(started(*command, *arguments, log=folder / f"{name}.log", **settings))

        master, log = daemon("master", "Master", "--port", str(port)), folder / "master.log"
        workers = [
            daemon(name, "Worker", "--cores", "1", "--memory", "5g", "--work-dir", folder / name, url) for name in "ab"
        ]
        wait_until(lambda: log.read_text().count("Registering worker") == 2, master, log)
        yield folder, url, workers


def test_the_cluster_equals_local_spark_even_when_an_executor_is_killed(cluster, tmp_path):
    folder, url, workers = cluster
    (tmp_path / "in").mkdir()
    for part in range(4):  # enough distinct baskets for a pass over the cluster at each level
        taken = np.random.default_rng(part).random((ONE_TASK_BASKETS // 2, 40)) < np.linspace(0.1, 0.4, 40)
        lists = Baskets.from_parts(taken.sum(axis=1), taken.nonzero()[1]).lists(pa.array(range(40)))
        pq.write_table(pa.table({"items": lists}), tmp_path / "in" / f"{part}.parquet")
    job = [tmp_path / "in", "--config", ROOT / "conf" / "cluster.toml", "--theta", "0.03", "--output"]
    run(sys.executable, "-m", "tfi_spark", "mine", *job, tmp_path / "local")

    submit = [
        *(folder / "spark" / "bin" / "spark-submit", "--master", url),
        *("--properties-file", ROOT / "conf" / "cluster.properties", "--executor-cores", "1"),
        *("--driver-java-options", f"-Dlog4j.configurationFile=file:{ROOT}/conf/log4j2-cluster.properties"),
        *("--conf", "spark.driver.host=127.0.0.1", "--conf", "spark.ui.enabled=false"),
        *("--conf", "spark.scheduler.minRegisteredResourcesRatio=1", "--total-executor-cores", "2"),
        *("--archives", f"{folder}/environment.tar.gz#environment", "--py-files", folder / "tfi_spark.zip"),
        *(ROOT / "jobs" / "mine.py", *job, tmp_path / "cluster"),
    ]
    pythons = {"PYSPARK_DRIVER_PYTHON": sys.executable, "PYSPARK_PYTHON": "./environment/bin/python"}
    with started(*submit, log=(log := tmp_path / "driver.log"), SPARK_HOME=folder / "spark", **pythons) as driver:
        wait_until(lambda: "] mine:" in log.read_text(), driver, log)
        (executor,) = [each for each in workers[0].children() if each.name() == "java"]
        executor.kill()  # with its share of the cached baskets
        assert driver.wait(900) == 0, log.read_text()[-6000:]
    assert "Lost executor" in log.read_text()
    assert itemsets_in(tmp_path / "cluster") == itemsets_in(tmp_path / "local")
    assert max(map(len, itemsets_in(tmp_path / "cluster"))) == 3
