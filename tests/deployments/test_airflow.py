import json
import os
import shutil

import pytest

from tests.deployments.processes import BIN, ROOT, itemsets_in, new_environment, run

pytestmark = pytest.mark.deployment


def test_the_dag_mines_its_own_date_and_can_be_run_again(dist, small, tmp_path):
    airflow = (
        new_environment(tmp_path / "venv", "apache-airflow>=3,<4", "apache-airflow-providers-apache-spark") / "airflow"
    )
    home, (path, expected) = tmp_path / "home", small
    for source in (ROOT / "jobs", ROOT / "conf"):
        shutil.copytree(source, home / source.name)
    shutil.copytree(dist, home / "dist")
    shutil.copytree(path.parent, tmp_path / "in" / "date=2025-03-01")
    (tmp_path / "dags").mkdir()
    shutil.copy(ROOT / "jobs" / "airflow_dag.py", tmp_path / "dags")
    shutil.copy(ROOT / "conf" / "laptop.properties", home / "conf" / "spark-defaults.conf")
    shutil.copytree(ROOT / "tests" / "fixtures" / "result-v1", tmp_path / "out" / "date=2025-03-01")  # an earlier try
    shutil.copytree(ROOT / "tests" / "fixtures" / "result-v1", tmp_path / "out" / "date=2025-03-02")
    settings = {
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        "SPARK_CONF_DIR": home / "conf",
        "AIRFLOW_HOME": tmp_path,
        "AIRFLOW__CORE__LOAD_EXAMPLES": False,
        "AIRFLOW_CONN_SPARK_DEFAULT": json.dumps({"conn_type": "spark", "host": "local[2]"}),
        "AIRFLOW_VAR_TFI_HOME": home,
        "AIRFLOW_VAR_TFI_INPUT": tmp_path / "in",
        "AIRFLOW_VAR_TFI_OUTPUT": tmp_path / "out",
    }
    run(airflow, "db", "migrate", cwd=tmp_path, **settings)
    run(airflow, "dags", "test", "true_frequent_itemsets", "2025-03-01", cwd=tmp_path, **settings)
    assert itemsets_in(tmp_path / "out" / "date=2025-03-01") == expected
    assert len(itemsets_in(tmp_path / "out" / "date=2025-03-02")) == 3
