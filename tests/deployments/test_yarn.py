"""Real HDFS and YARN on loopback. Containers have the packed environment, and no other Python libraries."""

import json
import os
import re
import shutil
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest

from scripts.hadoop.cluster import Hadoop, hadoop
from tests.deployments.processes import (
    BIN,
    QUICK_JVM,
    ROOT,
    SPARK_HOME,
    environment,
    itemsets_in,
    kill,
    rows_in,
    run,
    started,
    wait_until,
)
from tests.deployments.submitting import checkout, documented, fetched, itemsets_on, site

pytestmark = pytest.mark.deployment

EARLIER = ROOT / "tests" / "fixtures" / "result-v1"
SITE = [f"yarn.jars local:{SPARK_HOME}/jars/*", "yarn.report.interval 300ms"]
# YARN unpacks a public archive once for all jobs.
SHARED = "hdfs:///tfi/environment.tar.gz#environment"
CAPTIONS = {"cluster": "YARN", "client": "YARN, with the driver on this machine, in the activated environment"}
in_both_modes = pytest.mark.parametrize("mode", CAPTIONS)
ON_YARN = {"host": "yarn", "extra": {"deploy-mode": "cluster"}}


@dataclass
class Yarn:
    hdfs: Hadoop
    home: Path
    machine: dict

    def submit(self, line):
        """The exit status and the log."""
        done = subprocess.run(
            ["bash", "-c", line],
            cwd=self.home,
            env=environment(**self.machine),
            capture_output=True,
            text=True,
            timeout=1800,
        )
        return done.returncode, done.stdout + done.stderr

    def succeed(self, line):
        status, log = self.submit(line)
        assert status == 0, log[-6000:] + self.printed(log)
        return log

    def printed(self, log):
        """What the drivers of the application in this log wrote in their containers."""
        application = re.search(r"application_\d+_\d+|$", log)[0]
        files = sorted(self.hdfs.folder.glob(f"containers/{application}/*_000001/stdout"))
        return "".join(each.read_text() for each in files)

    def attempts(self):
        return (self.hdfs.folder / "ResourceManager.log").read_text().count("Registering app attempt")


def line_for(job, mode="cluster", attempts=2):
    """The documented line with another job, and with the environment that is already on the node."""
    flags = documented(CAPTIONS[mode]).partition("jobs/mine.py")[0]
    flags = flags.replace("dist/environment.tar.gz#environment", SHARED)
    return f"{flags} --num-executors 1 --conf spark.yarn.maxAppAttempts={attempts} jobs/{job}"


@pytest.fixture(scope="module")
def yarn(packed, small, tmp_path_factory):
    folder = tmp_path_factory.mktemp("yarn")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAVA_TOOL_OPTIONS", QUICK_JVM)
        with hadoop(folder / "hadoop", yarn=True) as hdfs:
            hdfs.dfs("-mkdir", "/tfi", "/baskets", "/days", "/results")
            hdfs.dfs("-put", packed / "environment.tar.gz", "/tfi")
            hdfs.dfs("-put", small[0], "/baskets")
            yield Yarn(hdfs, checkout(folder / "home", packed), site(folder / "site", *SITE) | hdfs.environment)


@pytest.fixture
def run_day(yarn, airflow, tmp_path):
    own = [f"archives {SHARED}", "pyspark.python ./environment/bin/python", "executor.instances 1"]
    machine = site(tmp_path / "site", *SITE, *own, "sql.shuffle.partitions 2") | yarn.hdfs.environment
    folders = {"home": yarn.home, "input": "hdfs:///days", "output": "hdfs:///results"}
    return lambda day, **variables: airflow.run_day(day, ON_YARN, machine, **folders, **variables)


def test_others_may_read_the_packed_environment_and_it_holds_the_compiled_loops(packed, tmp_path):
    (tmp_path / "new").touch()
    assert (packed / "environment.tar.gz").stat().st_mode == (tmp_path / "new").stat().st_mode
    assert "share/tfi-spark/loops-" in run("tar", "--list", "--file", packed / "environment.tar.gz")


@in_both_modes
def test_the_documented_line_replaces_an_earlier_result(yarn, small, mode):
    yarn.hdfs.dfs("-rm", "-r", "-f", "/itemsets")
    yarn.hdfs.dfs("-put", EARLIER, "/itemsets")
    yarn.succeed(documented(CAPTIONS[mode]))
    assert itemsets_in(result := fetched(yarn.hdfs, "/itemsets")) == small[1]
    assert json.loads((result / "report.json").read_text())["engine"] == "spark"
    assert not (result / "_tfi_work").exists()


@in_both_modes
def test_the_published_pipeline(yarn, small, tmp_path, mode):
    flags = ["--theta", "0.1", "--method", "vc"]
    run(BIN / "tfi", "mine", small[0], *flags, "--output", tmp_path)
    yarn.succeed(line_for(f"mine.py /baskets {' '.join(flags)} --miner mllib --output /published/{mode}", mode))
    assert itemsets_on(yarn.hdfs, f"/published/{mode}") == itemsets_in(tmp_path) != {}


@in_both_modes
def test_rules(yarn, tmp_path, mode):
    (tmp_path / "a.csv").write_text("tea,jam\ntea,jam,bun\ntea\nbun,egg\negg\nbun,egg,ham\nham\n" * 300)
    run(BIN / "tfi", "rules", tmp_path / "a.csv", "--output", tmp_path / "here")
    yarn.hdfs.dfs("-put", tmp_path, folder := f"/rules-{mode}")
    yarn.succeed(line_for(f"rules.py {folder}/a.csv --output {folder}/there", mode))
    assert rows_in(fetched(yarn.hdfs, f"{folder}/there")) == rows_in(tmp_path / "here") != []


@in_both_modes
def test_compare(yarn, small, tmp_path, mode):
    run(BIN / "tfi", "mine", small[0], "--theta", "0.01", "--output", tmp_path / "new")
    run(
        BIN / "tfi",
        "compare",
        shutil.copytree(EARLIER, tmp_path / "old"),
        tmp_path / "new",
        "--output",
        tmp_path / "here",
    )
    yarn.hdfs.dfs("-put", tmp_path, folder := f"/compared-{mode}")
    yarn.succeed(line_for(f"compare.py {folder}/old {folder}/new --output {folder}/there", mode))
    assert rows_in(fetched(yarn.hdfs, f"{folder}/there")) == rows_in(tmp_path / "here") != []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("/baskets --theta 20", "status 2: .*theta"),  # before there is a session
        ("/baskets --theta 0.01 --max-itemsets 5", "status 3: The job would hold more than 5"),
    ],
    ids=["option", "limit"],
)
def test_the_submitter_sees_why_the_job_was_refused(yarn, arguments, cause):
    status, log = yarn.submit(line_for(f"mine.py {arguments}", attempts=1))
    assert status == 1
    assert re.search(cause, log), log[-6000:]


def is_the_job(process):
    with suppress(psutil.NoSuchProcess):
        return process.name().startswith("python") and any(each.endswith("mine.py") for each in process.cmdline())
    return False


def kill_the_driver_at(yarn, moment, line, log):
    """With its JVM, once the name node logs `moment`. Returns spark-submit's exit status."""
    names = yarn.hdfs.folder / "NameNode.log"
    with started("bash", "-c", f"cd {yarn.home} && {line}", log=log, **yarn.machine) as submit, names.open() as tail:
        tail.seek(0, os.SEEK_END)
        wait_until(lambda: "_tfi_work/probe" in tail.read(), submit, log)
        (python,) = [each for each in psutil.Process().children(recursive=True) if is_the_job(each)]
        driver = python.parent()
        wait_until(lambda: re.search(moment, tail.read()), submit, log, pause=0.002)
        python.suspend()  # at once, as finding a process's children takes longer than the swap
        kill(driver)
        assert not re.search(r"cmd=create\s+src=/\w+/_SUCCESS", tail.read()), "killed too late"
        return submit.wait(900)


@in_both_modes
def test_a_driver_killed_while_writing_leaves_the_previous_result(yarn, tmp_path, mode):
    yarn.hdfs.dfs("-put", EARLIER, folder := f"/kept_{mode}")
    line = line_for(f"mine.py /baskets --theta 0.01 --overwrite --output {folder}", mode, attempts=1)
    kill_the_driver_at(yarn, r"_tfi_work/new-\w+/itemsets", line, tmp_path / "log")
    assert itemsets_in(result := fetched(yarn.hdfs, folder)) == itemsets_in(EARLIER)
    assert (result / "_tfi_work").exists()


def test_the_second_attempt_mends_what_a_driver_killed_in_the_swap_left(yarn, small, tmp_path):
    yarn.hdfs.dfs("-put", EARLIER, "/mended")
    line, before = line_for("mine.py /baskets --config cluster.toml --output /mended"), yarn.attempts()
    assert kill_the_driver_at(yarn, "_tfi_work/previous/_SUCCESS", line, tmp_path / "log") == 0
    assert yarn.attempts() == before + 2
    assert itemsets_in(result := fetched(yarn.hdfs, "/mended")) == small[1]
    assert not (result / "_tfi_work").exists()


def test_the_dag_mines_a_day_and_compares_it_with_the_day_before(yarn, run_day, small):
    yarn.hdfs.dfs("-cp", "/baskets", "/days/date=2025-06-02")
    yarn.hdfs.dfs("-put", EARLIER, "/results/date=2025-06-01")
    status, log = run_day("2025-06-02", changes="hdfs:///changes")
    assert status == 0, log[-6000:] + yarn.printed(log)
    assert itemsets_on(yarn.hdfs, "/results/date=2025-06-02") == small[1]
    assert json.loads(yarn.hdfs.dfs("-cat", "/changes/date=2025-06-02/comparison.json"))["fell"] == 3


def test_neither_the_dag_nor_yarn_retries_bad_input(yarn, run_day):
    before = yarn.attempts()
    status, log = run_day("2025-07-01")
    assert (status, yarn.attempts() - before) == (1, 1), log[-6000:]
    assert "The input does not exist" in log


def test_the_dag_retries_other_failures(yarn, run_day, tmp_path):
    with (tmp_path / "site" / "spark-defaults.conf").open("a") as defaults:
        defaults.write("spark.pyspark.driver.python false\n")  # a driver that ends with status 1
    before = yarn.attempts()
    status, log = run_day("2025-08-01")
    assert (status, yarn.attempts() - before) == (1, 3), log[-6000:]
