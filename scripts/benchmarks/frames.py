"""A DataFrame of many partitions, in a session that the caller made: frames.py NAME INPUT THETA OUTPUT."""

import sys

CONTESTANTS = {  # partitions, whether Spark can tell their size, and the customers' column
    f"tfi, {partitions} {kind}{', customers' * bool(customer)}": (partitions, kind == "partitions", customer)
    for kind in ("partitions", "opaque partitions")
    for customer in (None, "shopper_no")
    for partitions in (4, 400, 2000)
}


def mine(name: str, path: str, theta: float, output: str) -> None:
    from pyspark.sql import SparkSession

    import tfi_spark

    partitions, sized, customer = CONTESTANTS[name]
    plain = {"spark.master": "local[*]", "spark.driver.host": "127.0.0.1", "spark.ui.enabled": False}
    spark = SparkSession.Builder().config(map={**plain}).getOrCreate()
    frame = spark.read.parquet(path).repartition(partitions)
    if not sized:  # as a frame that comes from an RDD or from JDBC
        frame = type(frame)(spark._jsparkSession.createDataFrame(frame._jdf.rdd(), frame._jdf.schema()), spark)
    tfi_spark.mine(frame, theta, items_col="items", customer_col=customer).write(output)


if __name__ == "__main__":
    mine(sys.argv[1], sys.argv[2], float(sys.argv[3]), sys.argv[4])
