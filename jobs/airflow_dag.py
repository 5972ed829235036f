"""Mine each day's partition into a dated result. Copy this file into Airflow 3's DAG folder.

It needs the Spark provider, a `spark_default` connection, and these variables:

- `tfi_home`: a checkout in which `scripts/package` has run, on the Airflow workers
- `tfi_input`: the folder that holds the `date=YYYY-MM-DD` partitions
- `tfi_output`: the folder for the `date=YYYY-MM-DD` results
- `tfi_customer_col`, optional: the column that says whose basket it is
- `tfi_changes`, optional: the folder for each day's comparison with the day before

A run writes only its own date, and replaces a result only once the new one is complete,
so retries and backfills are safe.
"""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import DAG
from airflow.timetables.interval import CronDataIntervalTimetable

try:
    from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException
except ImportError:  # before Airflow 3.2
    from airflow.exceptions import AirflowFailException, AirflowSkipException

HOME = "{{ var.value.tfi_home }}"
CONFIG = f"{HOME}/conf/cluster.toml"
RESULT = "{{ var.value.tfi_output }}/date={{ ds }}"


class TfiOperator(SparkSubmitOperator):
    """Drops flags that have no value, is skipped without an output, and does not retry what a retry cannot mend."""

    def execute(self, context: Any) -> None:
        if "--output=" in self.application_args:
            raise AirflowSkipException("No folder is set for this task's output.")
        self.application_args = [each for each in self.application_args if not re.fullmatch(r"--[a-z-]+=", each)]
        try:
            super().execute(context)
        except Exception as error:
            if re.search(r"Error code is: [23]\b", str(error)):  # bad arguments or input; a stated limit
                raise AirflowFailException(str(error)) from error
            raise


with DAG(
    dag_id="true_frequent_itemsets",
    schedule=CronDataIntervalTimetable("0 0 * * *", timezone="UTC"),  # `ds` is the day that has just ended
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
    default_args={"retries": 2, "retry_delay": timedelta(minutes=5), "py_files": f"{HOME}/dist/tfi_spark.zip"},
    doc_md=__doc__,
) as dag:
    mine = TfiOperator(
        task_id="mine",
        name="tfi-spark-{{ ds }}",
        application=f"{HOME}/jobs/mine.py",
        files=CONFIG,  # a driver in the cluster finds it there by its name
        application_args=[
            "{{ var.value.tfi_input }}/date={{ ds }}",
            f"--output={RESULT}",
            f"--config={CONFIG}",
            "--customer-col={{ var.value.get('tfi_customer_col', '') }}",
            "--overwrite",
        ],
    )
    compare = TfiOperator(
        task_id="compare",
        name="tfi-spark-compare-{{ ds }}",
        application=f"{HOME}/jobs/compare.py",
        application_args=[
            "{{ var.value.tfi_output }}/date={{ macros.ds_add(ds, -1) }}",
            RESULT,
            "--output={% if var.value.get('tfi_changes', '') %}{{ var.value.tfi_changes }}/date={{ ds }}{% endif %}",
            "--skip-missing",
            "--overwrite",
        ],
    )
    mine >> compare
