"""Local Spark's Python daemon, with the slow imports done once, before it forks its workers."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec

if __name__ == "__main__":
    # Spark puts a zip of its sources first on the path, which Python compiles anew at every start.
    zips = [entry for entry in sys.path if entry.endswith(("pyspark.zip", "-src.zip", ".jar"))]
    sys.path = [entry for entry in sys.path if entry not in zips]
    if not (find_spec("pyspark") and find_spec("py4j")):
        sys.path = zips + sys.path
    sys.path_importer_cache.clear()  # each task would else have those archives read again
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # a task has one core
        os.environ.setdefault(variable, "1")
    if sys.platform == "linux":  # elsewhere, forking after these imports is not safe
        for module in ("pandas", "pyarrow.compute", "pyspark.worker"):
            import_module(module)
    import_module("pyspark.daemon").manager()
