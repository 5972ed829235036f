"""The name by which an earlier release's `spark.python.daemon.module` setting knows `tfi_spark.engines.spark.daemon`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("tfi_spark.engines.spark.daemon", run_name="__main__")
