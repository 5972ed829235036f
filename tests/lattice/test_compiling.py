import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tfi_spark.lattice import compiling, machine_code


@pytest.fixture
def fresh(monkeypatch):
    """As in a new process, with a record of what it goes on to do."""
    steps = []
    monkeypatch.delenv("TFI_COMPILE", raising=False)
    monkeypatch.setattr(compiling, "_work", 0)
    monkeypatch.setattr(compiling, "_tried", {})
    monkeypatch.setattr(machine_code, "load", lambda: steps.append("load"))
    return steps


def test_small_work_loads_nothing_and_only_much_work_compiles(fresh, monkeypatch):
    monkeypatch.setattr(machine_code, "build", lambda: fresh.append("build") or "loops")
    assert [(compiling.compiled(work), fresh[:]) for work in (1e6, 1e7, 1e9, 1)] == [
        (None, []),
        (None, ["load"]),
        ("loops", ["load", "build"]),
        ("loops", ["load", "build"]),
    ]


def test_without_numba_the_numpy_path_goes_on(fresh, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    assert compiling.compiled(1e12) is None


def test_the_cache_is_used_only_when_it_is_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("TFI_CACHE_DIR", str(tmp_path))
    assert machine_code.load() is None
    machine_code.build()
    counts = np.zeros(3, np.int64)
    machine_code.load().tally(np.array([2, 0, 2], np.uint8), 3, counts)
    assert counts.tolist() == [1, 0, 2]
    machine_code.cache_file().write_bytes(machine_code.cache_file().read_bytes()[:-9])
    assert machine_code.load() is None


def test_another_kernels_module_is_built_and_changes_the_key_even_in_a_zip(tmp_path):
    package = shutil.copytree(Path(compiling.__file__).parents[1], tmp_path / "copy" / "tfi_spark")
    (package / "lattice" / "more_kernels.py").write_text(
        "from tfi_spark.lattice.kernels import LOOPS, loop\n"
        "LOOPS.clear()  # the others take seconds\n"
        "@loop('n')\n"
        "def twice(number): return 2 * number\n"
    )
    for other in set(compiling.KERNEL_MODULES) - {"kernels"}:
        (package / "lattice" / f"{other}.py").write_text("")
    archive = shutil.make_archive(tmp_path / "code", "zip", package.parent)
    program = "from tfi_spark.lattice.machine_code import *; print(build().twice(21), cache_file().name)"
    environment = os.environ | {"PYTHONPATH": archive, "TFI_CACHE_DIR": str(tmp_path / "cache")}
    answer, key = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment).split()
    assert (answer, key.decode() == machine_code.cache_file().name) == (b"42", False)
