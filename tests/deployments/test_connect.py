import sys

import pytest

from tests.deployments.processes import ROOT, SPARK_HOME, SPARK_SUITE, free_port, itemsets_in, run, started, wait_until

pytestmark = pytest.mark.deployment

LISTING = """
import sys, time
from pyspark.sql import SparkSession
from tfi_spark.engines.choice import engine_of
from tfi_spark.reading.files.input_files import InputFiles
from tfi_spark.engines.spark import workers

engine, jobs, start = engine_of(SparkSession.builder.remote(sys.argv[1]).getOrCreate()), [], workers.map_batches
workers.map_batches = lambda *given: jobs.append(1) or start(*given)
for path in (sys.argv[2], sys.argv[2] + "/*/*.csv"):
    place, began = engine.locate(path), time.time()
    jobs.clear()
    print(len(InputFiles.find(*place, engine).files), len(jobs), f"jobs, {time.time() - began:.1f} s")
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log, port = tmp_path_factory.mktemp("connect") / "server.log", free_port()
    settings = ["connect.grpc.binding.address=127.0.0.1", f"connect.grpc.binding.port={port}", "ui.enabled=false"]
    settings += ["driver.host=127.0.0.1", "driver.memory=2g", "sql.shuffle.partitions=2"]
    command = [
        SPARK_HOME / "bin" / "spark-submit",
        "--master",
        "local[2]",
        *(f"--conf=spark.{each}" for each in settings),
    ]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"]
    with started(*command, log=log, SPARK_HOME=SPARK_HOME, PYSPARK_PYTHON=sys.executable) as process:
        wait_until(lambda: "Spark Connect server started" in log.read_text(), process, log)
        yield f"sc://127.0.0.1:{port}", log.parent


def test_the_main_job_through_connect(server, small):
    (url, folder), (path, expected) = server, small
    run(sys.executable, "-m", "tfi_spark", "mine", path, "--theta", "0.01", "--master", url, "--output", "result")
    assert itemsets_in(folder / "result") == expected  # a relative path is the server's


def test_the_suite_through_connect(server):
    assert " passed" in run(
        sys.executable, "-m", "pytest", "-q", "-k", "not embedded", *SPARK_SUITE, cwd=ROOT, TFI_TEST_REMOTE=server[0]
    )


def test_saving_over_a_model_and_listing_many_files_through_connect(server, tmp_path):
    tests = ["tests/test_ml.py", "-k", "saved_over or version_1"]
    assert "2 passed" in run(sys.executable, "-m", "pytest", "-q", *tests, cwd=ROOT, TFI_TEST_REMOTE=server[0])
    for folder in range(100):
        (tmp_path / f"day={folder}").mkdir()
        for file in range(1000):
            (tmp_path / f"day={folder}" / f"{file}.csv").write_text("a,b\n")
    print(found := run(sys.executable, "-c", LISTING, server[0], tmp_path))
    assert [line.split()[:2] for line in found.splitlines()] == [["100000", "1"]] * 2
