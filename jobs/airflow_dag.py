"""Mine each day's partition into a dated result. Copy this file into Airflow 3's DAG folder.

It needs the Spark provider, a `spark_default` connection, and these variables:

- `tfi_home`: a checkout in which `scripts/package` has run, on the Airflow workers
- `tfi_input`: the folder that holds the `date=YYYY-MM-DD` partitions
- `tfi_output`: the folder for the `date=YYYY-MM-DD` results

A run reads and writes only its own date, and replaces a result only once the new one is complete,
so retries and backfills are safe.
"""

from datetime import UTC, datetime, timedelta

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import DAG
from airflow.timetables.interval import CronDataIntervalTimetable

with DAG(
    dag_id="true_frequent_itemsets",
    schedule=CronDataIntervalTimetable("0 0 * * *", timezone="UTC"),  # `ds` is the day that has just ended
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
    default_args={"retries": 2, "retry_delay": timedelta(minutes=5)},
    doc_md=__doc__,
) as dag:
    SparkSubmitOperator(
        task_id="mine",
        name="tfi-spark-{{ ds }}",
        application="{{ var.value.tfi_home }}/jobs/mine.py",
        py_files="{{ var.value.tfi_home }}/dist/tfi_spark.zip",
        application_args=[
            "{{ var.value.tfi_input }}/date={{ ds }}",
            *("--output", "{{ var.value.tfi_output }}/date={{ ds }}"),
            *("--config", "{{ var.value.tfi_home }}/conf/cluster.toml"),
            "--overwrite",
        ],
    )
