import json
import os
import re
import shutil
import subprocess

import pytest

from tests.deployments.processes import BIN, ROOT, environment, itemsets_in, new_environment, run

pytestmark = pytest.mark.deployment


@pytest.fixture(scope="module")
def airflow(dist, tmp_path_factory):
    """Runs the DAG for a day; gives its exit status and its log."""
    folder = tmp_path_factory.mktemp("airflow")
    bin, home = (
        new_environment(folder / "venv", "apache-airflow>=3,<4", "apache-airflow-providers-apache-spark"),
        folder / "home",
    )
    for source in (ROOT / "jobs", ROOT / "conf"):
        shutil.copytree(source, home / source.name)
    shutil.copytree(dist, home / "dist")
    (folder / "dags").mkdir()
    shutil.copy(ROOT / "jobs" / "airflow_dag.py", folder / "dags")
    shutil.copy(ROOT / "conf" / "laptop.properties", home / "conf" / "spark-defaults.conf")
    settings = {
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        "SPARK_CONF_DIR": home / "conf",
        "AIRFLOW_HOME": folder,
        "AIRFLOW__CORE__LOAD_EXAMPLES": False,
        "AIRFLOW_CONN_SPARK_DEFAULT": json.dumps({"conn_type": "spark", "host": "local[2]"}),
        "AIRFLOW_VAR_TFI_HOME": home,
    }
    run(bin / "airflow", "db", "migrate", cwd=folder, **settings)

    def run_day(day, work, **variables):
        given = {
            f"AIRFLOW_VAR_TFI_{name.upper()}": value
            for name, value in {"input": work / "in", "output": work / "out", **variables}.items()
        }
        command = [bin / "airflow", "dags", "test", "true_frequent_itemsets", day]
        done = subprocess.run(
            command, cwd=folder, env=environment(**settings, **given), capture_output=True, text=True, timeout=280
        )
        return done.returncode, done.stdout + done.stderr

    return run_day


def test_the_dag_mines_its_own_date_over_an_earlier_try_and_compares_it_with_the_day_before(airflow, small, tmp_path):
    path, expected = small
    shutil.copytree(path.parent, tmp_path / "in" / "date=2025-03-01")
    for day in ("2025-02-28", "2025-03-01", "2025-03-02"):
        shutil.copytree(ROOT / "tests" / "fixtures" / "result-v1", tmp_path / "out" / f"date={day}")
    status, log = airflow("2025-03-01", tmp_path, changes=tmp_path / "changes")
    assert status == 0, log[-6000:]
    assert re.search(r"--files \S+/conf/cluster.toml", log)
    assert itemsets_in(tmp_path / "out" / "date=2025-03-01") == expected
    assert len(itemsets_in(tmp_path / "out" / "date=2025-03-02")) == 3
    assert json.loads((tmp_path / "changes" / "date=2025-03-01" / "comparison.json").read_text())["fell"] == 3


@pytest.mark.parametrize("compared", [True, False])
def test_the_dag_takes_a_customer_column_and_needs_no_day_before(airflow, tmp_path, compared):
    (tmp_path / "in" / "date=2025-04-01").mkdir(parents=True)
    (tmp_path / "in" / "date=2025-04-01" / "a.csv").write_text(
        "order,who,item\n" + "".join(f"{at},{at // 2},tea\n" for at in range(900))
    )
    status, log = airflow(
        "2025-04-01", tmp_path, customer_col="who", **({"changes": tmp_path / "changes"} if compared else {})
    )
    assert status == 0, log[-6000:]
    assert json.loads((tmp_path / "out" / "date=2025-04-01" / "report.json").read_text())["customers"] == 450
    assert ("There is no earlier result" if compared else "No folder is set") in log


def test_bad_input_fails_the_task_with_no_retry(airflow, tmp_path):
    status, log = airflow("2025-05-01", tmp_path)  # a retry would wait five minutes, and pass the time limit
    assert (status, log.count("Spark-Submit cmd"), "The input does not exist" in log) == (1, 1, True), log[-6000:]
