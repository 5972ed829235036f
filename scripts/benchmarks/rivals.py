"""What tfi mine is measured against, each in a process of its own: rivals.py NAME INPUT THETA OUTPUT."""

import sys

STARTED, FINISHED = "] read", "Wrote"  # the marks that tfi mine's own output has at the same two points


def on_spark(name: str, path: str, theta: float, output: str) -> None:
    from pyspark.sql import SparkSession
    from pyspark.sql import functions as F

    from tfi_spark.cli.session import local_settings

    # MLlib gets the memory and the collector that tfi gives itself.
    spark = SparkSession.Builder().master("local[*]").config(map=dict(local_settings())).getOrCreate()
    print(STARTED, flush=True)
    if name == "mllib":
        from pyspark.ml.fpm import FPGrowth

        FPGrowth(minSupport=theta).fit(spark.read.parquet(path)).freqItemsets.write.parquet(output)
    else:
        spark.read.parquet(path).agg(F.sum(F.size("items"))).collect()
    print(FINISHED, flush=True)


def bare_count(path: str) -> None:
    from pyspark.sql import SparkSession

    loopback = {"spark.driver.host": "127.0.0.1", "spark.ui.enabled": "false"}
    spark = SparkSession.Builder().master("local[*]").config(map=dict(loopback)).getOrCreate()
    print(STARTED, flush=True)
    print(FINISHED, spark.read.csv(path).count(), flush=True)


def pyfim(path: str, theta: float) -> None:
    import gc

    import fim
    import pyarrow.parquet as pq

    gc.disable()  # collecting among millions of new lists would slow its loading severalfold
    print(STARTED, flush=True)
    baskets = pq.read_table(path)["items"].to_pylist()
    print(FINISHED, len(fim.fpgrowth(baskets, supp=100 * theta)), flush=True)


if __name__ == "__main__":
    name, path, theta, output = sys.argv[1:]
    if name == "pyfim":
        pyfim(path, float(theta))
    elif name == "count":
        bare_count(path)
    else:
        on_spark(name, path, float(theta), output)
