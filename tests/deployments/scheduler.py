"""Airflow in an environment of its own, with the DAG in its folder."""

import json
import subprocess

from tests.deployments.processes import ROOT, environment, new_environment, run


class Airflow:
    def __init__(self, folder):
        self._folder = folder
        self._bin = new_environment(folder / "venv", "apache-airflow>=3,<4", "apache-airflow-providers-apache-spark")
        self._settings = {"AIRFLOW_HOME": folder, "AIRFLOW__CORE__LOAD_EXAMPLES": False}
        (folder / "dags").mkdir()
        # A test should not wait five minutes for a retry.
        dag = (ROOT / "jobs" / "airflow_dag.py").read_text("utf-8")
        (folder / "dags" / "airflow_dag.py").write_text(dag.replace("minutes=5", "seconds=1"), "utf-8")
        run(self._bin / "airflow", "db", "migrate", cwd=folder, **self._settings)

    def run_day(self, day, connection, machine, **variables):
        """The exit status and the log. `machine` has the worker's environment variables."""
        given = {f"AIRFLOW_VAR_TFI_{name.upper()}": value for name, value in variables.items()}
        given["AIRFLOW_CONN_SPARK_DEFAULT"] = json.dumps({"conn_type": "spark", **connection})
        done = subprocess.run(
            [self._bin / "airflow", "dags", "test", "true_frequent_itemsets", day],
            cwd=self._folder,
            env=environment(**self._settings, **machine, **given),
            capture_output=True,
            text=True,
            timeout=1800,
        )
        return done.returncode, done.stdout + done.stderr
