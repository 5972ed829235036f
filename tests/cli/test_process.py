"""The real command, in a process of its own."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

README = (Path(__file__).parents[2] / "README.md").read_text("utf-8")


def start(*arguments, cwd, **environment):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(("PYSPARK_", "SPARK_"))}
    command = [sys.executable, "-m", "tfi_spark", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=cwd, env=inherited | environment, text=True, **pipes)


@pytest.mark.parametrize("engine", ["auto", "spark"])
def test_the_demo_prints_what_the_readme_shows_and_no_log_noise(tmp_path, engine):
    process = start("demo", "--engine", engine, cwd=tmp_path, TMPDIR=str(tmp_path))
    out, err = process.communicate(timeout=600)
    assert process.returncode == 0, err
    shown = re.search(r"```text\n(.*?)```", README, re.DOTALL)[1]
    assert [line for line in shown.splitlines() if line != "..." and line not in out.splitlines()] == []
    assert all(re.match(r"\[ *[\d.]+s\] ", line) for line in err.splitlines()), err
    assert list(tmp_path.iterdir()) == []


def test_spark_listens_on_loopback_only_and_ctrl_c_leaves_no_jvm(tmp_path):
    process = start("demo", "--size", "100000000", "--engine", "spark", cwd=tmp_path)
    next(line for line in process.stderr if "profile" in line)
    family = psutil.Process(process.pid).children(recursive=True)
    (jvm,) = [each for each in family if each.name() == "java"]
    listening = {each.laddr.ip for each in jvm.net_connections() if each.status == psutil.CONN_LISTEN}
    process.send_signal(signal.SIGINT)
    _, err = process.communicate(timeout=120)
    assert listening <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
    assert (process.returncode, err.strip()) == (1, "Error: Interrupted.")
    assert not jvm.is_running()


def test_a_mistyped_input_gives_one_message_and_leaves_nothing_behind(tmp_path):
    process = start("mine", "nosuch", "--theta", "0.1", "--quiet", cwd=tmp_path)
    (message,) = process.communicate(timeout=600)[1].splitlines()
    assert (process.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message.startswith("Error: The input does not exist")


def test_missing_java_is_explained(tmp_path):
    process = start("demo", "--engine", "spark", cwd=tmp_path, PATH="", JAVA_HOME="")
    assert "Java 17 or newer" in process.communicate(timeout=120)[1]


def test_a_small_job_needs_no_java_and_loads_neither_spark_nor_a_compiler(tmp_path):
    (tmp_path / "a.csv").write_text("order,item\n" + "".join(f"{at // 2},{'ab'[at % 2]}\n" for at in range(400)))
    process = start(
        "mine",
        "a.csv",
        "--theta",
        "0.1",
        "--output",
        "out",
        cwd=tmp_path,
        PATH="",
        JAVA_HOME="",
        PYTHONPROFILEIMPORTTIME="1",
    )
    out, err = process.communicate(timeout=120)
    assert (process.returncode, "Engine: embedded." in out, "3 itemsets certified" in out) == (0, True, True)
    assert set(re.findall(r"\| +(pyspark|py4j|numba|llvmlite|duckdb|pandas\.core|numpy)\n", err)) == {"numpy"}


def test_ctrl_c_ends_the_embedded_engine_and_leaves_no_file(tmp_path):
    process = start("demo", "--size", "1000000000", cwd=tmp_path, TMPDIR=str(tmp_path))
    next(line for line in process.stderr if "profile" in line)
    process.send_signal(signal.SIGINT)
    _, err = process.communicate(timeout=120)
    assert (process.returncode, err.strip(), list(tmp_path.iterdir())) == (1, "Error: Interrupted.", [])
