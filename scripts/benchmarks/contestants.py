"""One contestant, in a process of its own: contestants.py NAME INPUT THETA OUTPUT.

Each starts Spark with the settings that tfi gives itself, and first does its job on a few hundred
baskets, so that class loading counts as start-up for all alike. Only the real job is in between the marks.
"""

import sys
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

STARTED, FINISHED = "] read", "Wrote"  # as in tfi mine's own output
TFI: dict[str, dict[str, Any]] = {
    "tfi": {},
    "tfi band": {"method": "band"},
    "tfi vc": {"method": "vc"},
    "tfi vc, MLlib miner": {"method": "vc", "miner": "mllib"},
    "tfi vc, cap 152": {"method": "vc", "max_transaction_length": 152},
    "tfi, 2 GB heap": {},
}


def tfi(options: dict[str, Any], spark: "SparkSession", path: str, theta: str, output: str) -> None:
    """What `tfi mine` does once Spark is up."""
    import tfi_spark

    tfi_spark.mine(tfi_spark.read_transactions(spark, path), theta, **options).write(output)


def mllib(spark: "SparkSession", path: str, theta: str, output: str) -> None:
    from pyspark.ml.fpm import FPGrowth

    FPGrowth(minSupport=float(theta)).fit(spark.read.parquet(path)).freqItemsets.write.parquet(output)


def scan(spark: "SparkSession", path: str, _theta: str, _output: str) -> None:
    spark.read.parquet(path).selectExpr("sum(size(items))").collect()


def on_spark(name: str, path: str, theta: str, output: str) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    from tfi_spark.cli.session import spark_session
    from tfi_spark.cli.settings import SessionOptions

    job = partial(tfi, TFI[name]) if name in TFI else {"mllib": mllib, "scan": scan}[name]
    few = pa.table({"items": [[1, 2, 3], [1, 2], [2, 3, 4]] * 200}).cast(pq.ParquetDataset(path).schema)
    pq.write_table(few, f"{output}.parquet")
    with spark_session(SessionOptions(conf={"spark.driver.memory": "2g"} if "2 GB" in name else {})) as spark:
        job(spark, f"{output}.parquet", "0.5", f"{output}.warm-up")
        print(STARTED, flush=True)
        job(spark, path, theta, output)
        print(FINISHED, flush=True)


def bare_count(path: str) -> None:
    from pyspark.sql import SparkSession

    spark = SparkSession.Builder().config(map={"spark.driver.host": "127.0.0.1", "spark.ui.enabled": "false"})
    session = spark.master("local[*]").getOrCreate()
    print(STARTED, flush=True)
    print(FINISHED, session.read.csv(path).count(), flush=True)


def pyfim(path: str, theta: str) -> None:
    import gc

    import fim
    import pyarrow.parquet as pq

    gc.disable()  # collecting among millions of new lists would only slow its loading
    print(STARTED, flush=True)
    baskets = pq.read_table(path)["items"].to_pylist()
    print(FINISHED, len(fim.fpgrowth(baskets, supp=100 * float(theta))), flush=True)


if __name__ == "__main__":
    name, path, theta, output = sys.argv[1:]
    if name == "pyfim":
        pyfim(path, theta)
    elif name == "bare count":
        bare_count(path)
    else:
        on_spark(name, path, theta, output)
