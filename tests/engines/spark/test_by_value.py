import pkgutil
import subprocess
import sys
from importlib import import_module

import tfi_spark
from tfi_spark.engines.spark.workers import pickle_by_value

LOADING = "import pickle, sys; sys.modules['tfi_spark'] = None; print(len(pickle.load(sys.stdin.buffer)))"


def test_cached_functions_reach_a_python_without_this_package():
    names = [each.name for each in pkgutil.walk_packages(tfi_spark.__path__, "tfi_spark.")]
    modules = [import_module(name) for name in names if name.split(".")[1] in ("reading", "counting")]
    found = {
        each for module in modules for each in vars(module).values() if type(each).__name__ == "_lru_cache_wrapper"
    }
    done = subprocess.run([sys.executable, "-c", LOADING], input=pickle_by_value(list(found)), capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert int(done.stdout) == len(found) > 0
