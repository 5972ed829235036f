"""The DAG, submitting to local Spark. test_yarn.py has it on a cluster."""

import json
import re
import shutil

import pytest

from tests.deployments.processes import ROOT, itemsets_in
from tests.deployments.submitting import checkout, site

pytestmark = pytest.mark.deployment


@pytest.fixture
def run_day(airflow, dist, tmp_path):
    machine = site(tmp_path / "site")
    shutil.copy(ROOT / "conf" / "laptop.properties", tmp_path / "site" / "spark-defaults.conf")
    folders = {"home": checkout(tmp_path / "home", dist), "input": tmp_path / "in", "output": tmp_path / "out"}
    return lambda day, **variables: airflow.run_day(day, {"host": "local[2]"}, machine, **folders, **variables)


def test_the_dag_mines_its_own_date_over_an_earlier_try_and_compares_it_with_the_day_before(run_day, small, tmp_path):
    path, expected = small
    shutil.copytree(path.parent, tmp_path / "in" / "date=2025-03-01")
    for day in ("2025-02-28", "2025-03-01", "2025-03-02"):
        shutil.copytree(ROOT / "tests" / "fixtures" / "result-v1", tmp_path / "out" / f"date={day}")
    status, log = run_day("2025-03-01", changes=tmp_path / "changes")
    assert status == 0, log[-6000:]
    assert re.search(r"--files \S+/conf/cluster.toml", log)
    assert itemsets_in(tmp_path / "out" / "date=2025-03-01") == expected
    assert len(itemsets_in(tmp_path / "out" / "date=2025-03-02")) == 3
    assert json.loads((tmp_path / "changes" / "date=2025-03-01" / "comparison.json").read_text())["fell"] == 3


@pytest.mark.parametrize("compared", [True, False])
def test_the_dag_takes_a_customer_column_and_needs_no_day_before(run_day, tmp_path, compared):
    (tmp_path / "in" / "date=2025-04-01").mkdir(parents=True)
    (tmp_path / "in" / "date=2025-04-01" / "a.csv").write_text(
        "order,who,item\n" + "".join(f"{at},{at // 2},tea\n" for at in range(900))
    )
    status, log = run_day("2025-04-01", customer_col="who", **({"changes": tmp_path / "changes"} if compared else {}))
    assert status == 0, log[-6000:]
    assert json.loads((tmp_path / "out" / "date=2025-04-01" / "report.json").read_text())["customers"] == 450
    assert ("There is no earlier result" if compared else "No folder is set") in log


def test_bad_input_fails_the_task_with_no_retry(run_day):
    status, log = run_day("2025-05-01")
    assert (status, log.count("Spark-Submit cmd"), "The input does not exist" in log) == (1, 1, True), log[-6000:]
