"""The first moments of the command."""

import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULE, FUNCTION = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]["tfi"].split(":")
STARTS = {
    "tfi": ["-c", f"import sys; from {MODULE} import {FUNCTION}; sys.exit({FUNCTION}())"],
    "python -m": ["-m", "tfi_spark"],
    **{job.name: [job] for job in (ROOT / "jobs").glob("*.py") if job.name != "airflow_dag.py"},
}
# As some libraries do, this one swallows whatever its import raises.
LIBRARY = """
import os
try:
    os.kill(os.getpid(), {})
    for _ in range(1000): pass
except BaseException:
    pass
os._exit(9)
"""


def started(start, sent, tmp_path, **options):
    (tmp_path / "click.py").write_text(LIBRARY.format(int(sent)))
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, *start], env=environment, capture_output=True, text=True, **options)
    return done.returncode, done.stderr


def with_sigint(handler):
    return lambda: signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_a_signal_during_the_imports_gives_one_line(start, sent, tmp_path):
    assert started(start, sent, tmp_path, preexec_fn=with_sigint(signal.SIG_DFL)) == (1, "Error: Interrupted.\n")


def test_a_background_job_goes_on_ignoring_ctrl_c(tmp_path):
    assert started(STARTS["tfi"], signal.SIGINT, tmp_path, preexec_fn=with_sigint(signal.SIG_IGN)) == (9, "")


def test_next_to_nothing_is_imported_before_ctrl_c_can_be_answered():
    program = "import os, sys; old = set(sys.modules); import tfi_spark.__main__; print(*set(sys.modules) - old)"
    imported = subprocess.check_output([sys.executable, "-S", "-c", program], cwd=ROOT, text=True).split()
    assert {name.split(".")[0] for name in imported} <= {"tfi_spark", "importlib", "warnings", "__future__"}
