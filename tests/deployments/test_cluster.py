"""A standalone master and two workers on loopback."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.deployments.processes import BIN, ROOT, SPARK_HOME, free_port, itemsets_in, run, started, wait_until
from tfi_spark.counting.bitmap import ONE_TASK_BASKETS
from tfi_spark.lattice.baskets import Baskets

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
            daemon(name, "Worker", "--cores", "4", "--memory", "5g", "--work-dir", folder / name, url) for name in "ab"
        ]
        wait_until(lambda: log.read_text().count("Registering worker") == 2, master, log)
        yield folder, url, workers


def test_the_cluster_equals_the_embedded_engine_even_when_an_executor_is_killed(cluster, tmp_path):
    folder, url, workers = cluster
    (tmp_path / "in").mkdir()
    for part in range(4):  # enough distinct baskets for a pass over the cluster at each level
        taken = np.random.default_rng(part).random((ONE_TASK_BASKETS // 2, 40)) < np.linspace(0.1, 0.4, 40)
        lists = Baskets.from_parts(taken.sum(axis=1), taken.nonzero()[1]).lists(pa.array(range(40)))
        pq.write_table(pa.table({"items": lists}), tmp_path / "in" / f"{part}.parquet")
    job = [tmp_path / "in", "--config", ROOT / "conf" / "cluster.toml", "--theta", "0.03", "--output"]
    run(sys.executable, "-m", "tfi_spark", "mine", *job, tmp_path / "local")

    # The documented line itself, in a folder laid out as a checkout, with a site's own defaults to keep.
    (line,) = re.findall(
        r"Standalone:\n\n```sh\n(.*?)```", (ROOT / "docs" / "clusters.md").read_text("utf-8"), re.DOTALL
    )
    line = line.replace("spark://MASTER:7077", url).replace("hdfs:///baskets", f"{tmp_path}/in --theta 0.03")
    for name, target in {"dist": folder, **{each: ROOT / each for each in ("conf", "jobs", "scripts")}}.items():
        (tmp_path / name).symlink_to(target)
    (tmp_path / "site").mkdir()
    site = ["driver.host 127.0.0.1", "ui.enabled false", "scheduler.minRegisteredResourcesRatio 1", "cores.max 8"]
    site += ["eventLog.enabled true", f"eventLog.dir {tmp_path}/site", "sql.shuffle.partitions 7"]
    site += [f"driver.extraJavaOptions -Dlog4j.configurationFile=file:{ROOT}/conf/log4j2-cluster.properties"]
    (tmp_path / "site" / "spark-defaults.conf").write_text("".join(f"spark.{each}\n" for each in site))
    path = os.pathsep.join(map(str, [folder / "spark" / "bin", BIN, os.environ["PATH"]]))
    settings = {"SPARK_HOME": folder / "spark", "SPARK_CONF_DIR": tmp_path / "site", "PATH": path}
    submit = ["bash", "-c", line.replace("hdfs:///itemsets", str(tmp_path / "cluster"))]
    with started(*submit, log=(log := tmp_path / "driver.log"), **settings) as driver:
        wait_until(lambda: "] mine:" in log.read_text(), driver, log)
        (executor,) = [each for each in workers[0].children() if each.name() == "java"]
        executor.kill()  # with its share of the cached baskets
        assert driver.wait(900) == 0, log.read_text()[-6000:]
    assert "Lost executor" in log.read_text()
    assert any((tmp_path / "site").glob("*app-*"))  # the site's event log
    assert itemsets_in(tmp_path / "cluster") == itemsets_in(tmp_path / "local")
    assert max(map(len, itemsets_in(tmp_path / "cluster"))) == 3
