"""Real Iceberg and Delta tables, on Spark 3.5. Their deleted rows are still in the data files."""

import json
import subprocess
from collections import Counter
from itertools import combinations

import pyarrow.parquet as pq
import pytest

from scripts.hadoop.jars import jar
from tests.deployments.processes import BIN, itemsets_in, run

pytestmark = pytest.mark.deployment

JARS = ["org.apache.iceberg:iceberg-spark-runtime-3.5_2.12:1.12.0"]
JARS += ["io.delta:delta-spark_2.12:3.3.2", "io.delta:delta-storage:3.3.2"]
EXTENSIONS = "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions,io.delta.sql.DeltaSparkSessionExtension"
ORDERS = [["tea", "jam"], ["tea"], ["tea", "recalled"], ["jam", "bun"], ["tea", "jam", "void"]] * 300
LIVE = [set(order) - {"recalled"} for order in ORDERS if "void" not in order]
EXPECTED = Counter(frozenset(each) for order in LIVE for size in (1, 2) for each in combinations(order, size))
TABLES = {
    "Iceberg": ("lake.shop.sales", "'format-version' = '2', 'write.delete.mode' = 'merge-on-read'", "lake/shop/sales"),
    "Delta": ("default.sales", "'delta.enableDeletionVectors' = 'true'", "warehouse/sales"),
}

# The session's own catalog is in memory, so the Delta table is mined by the process that makes it.
MAKING = """
import json, sys
from pyspark.sql import SparkSession
import tfi_spark

conf, orders, tables = json.load(open("given.json"))
spark = SparkSession.builder.master("local[2]").config(map=conf).getOrCreate()
rows = ", ".join(f"({at}, '{item}')" for at, order in enumerate(orders) for item in order)
spark.sql(f"CREATE TEMPORARY VIEW sold AS SELECT * FROM VALUES {rows} AS t(order_id, item)")
for kind, (name, properties, _) in tables.items():
    spark.sql(f"CREATE TABLE {name} USING {kind} TBLPROPERTIES ({properties}) AS SELECT * FROM sold")
    spark.sql(f"DELETE FROM {name} WHERE item = 'recalled' OR order_id % 5 = 4")
tfi_spark.mine(tfi_spark.read_transactions(spark, tables["Delta"][0]), 0.1).write("from-delta")
"""


@pytest.fixture(scope="module")
def lake(spark_3, tmp_path_factory):
    """The folder, and Spark's properties."""
    folder = tmp_path_factory.mktemp("tables")
    settings = {
        "driver.extraClassPath": ":".join(str(jar(each)) for each in JARS),
        "ui.enabled": "false",
        "sql.shuffle.partitions": "2",
        "databricks.delta.snapshotPartitions": "1",
        "sql.extensions": EXTENSIONS,
        "sql.warehouse.dir": str(folder / "warehouse"),
        "sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
        "sql.catalog.lake.type": "hadoop",
        "sql.catalog.lake.warehouse": str(folder / "lake"),
    }
    conf = {f"spark.{key}": value for key, value in settings.items()}
    (folder / "given.json").write_text(json.dumps([conf, ORDERS, TABLES]))
    run(spark_3 / "python", "-c", MAKING, cwd=folder)
    for _, _, path in TABLES.values():
        stored = [pq.read_table(each).to_pydict() for each in (folder / path).rglob("*.parquet")]
        assert sum(len(each.get("item", ())) for each in stored) == sum(map(len, ORDERS))
    return folder, conf


def test_an_iceberg_table_by_its_catalog_name_is_mined_without_its_deleted_rows(lake, spark_3, tmp_path):
    flags = [f"--conf={key}={value}" for key, value in lake[1].items()]
    run(spark_3 / "tfi", "mine", TABLES["Iceberg"][0], "--theta", "0.1", "--output", tmp_path, *flags)
    assert itemsets_in(tmp_path) == EXPECTED
    assert json.loads((tmp_path / "report.json").read_text())["transactions"] == len(LIVE)


def test_a_delta_table_by_its_catalog_name_is_mined_without_its_deleted_rows(lake):
    assert itemsets_in(lake[0] / "from-delta") == EXPECTED


@pytest.mark.parametrize(
    ("kind", "within"), [("Iceberg", ""), ("Iceberg", "data"), ("Delta", ""), ("Delta", "*.parquet")]
)
def test_the_files_of_such_a_table_are_refused(lake, kind, within):
    command = [BIN / "tfi", "mine", lake[0] / TABLES[kind][2] / within, "--theta", "0.1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, kind in done.stderr, "catalog" in done.stderr) == (2, True, True), done.stderr
