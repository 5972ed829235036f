"""Real HDFS and YARN on loopback, for the deployment checks and the benchmarks."""
