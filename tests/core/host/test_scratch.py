import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tfi_spark.core.host import scratch
from tfi_spark.engines.choice import engine_of

RUN = """
from tfi_spark.core.host.scratch import scratch_folder
with scratch_folder() as folder:
    print(folder, flush=True)
    input()
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@contextmanager
def run_that_is_killed(temporary):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", RUN], env=os.environ | {"TMPDIR": str(temporary)}, **pipes) as run:
        try:
            yield Path(run.stdout.readline().decode().strip())
        finally:
            run.kill()


def test_any_later_job_sweeps_a_killed_run_and_not_a_live_one_nor_what_a_link_points_at(temporary, tmp_path):
    (tmp_path / "input").mkdir()
    (kept := tmp_path / "input" / "baskets.csv").touch()
    with run_that_is_killed(temporary) as live:
        with run_that_is_killed(temporary) as dead:
            (dead / "spill").mkdir()
            (dead / "spill" / "block").touch()
            (dead / "alias").symlink_to(kept.parent)
        assert dead.exists()
        engine_of(None)
        assert (list(temporary.iterdir()), kept.exists()) == ([live], True)


@pytest.mark.parametrize("whose", ["no mark", "not marked yet", "another machine", "another user", "shared", "a link"])
def test_a_folder_that_is_not_surely_a_dead_run_of_ours_stays(temporary, tmp_path, monkeypatch, whose):
    with run_that_is_killed(temporary) as folder:
        (folder / "data").touch()
    mark = folder / ".tfi-run"
    {
        "no mark": mark.unlink,
        "not marked yet": lambda: mark.write_text(""),
        "another machine": lambda: mark.write_text("host elsewhere\nboot 1234"),
        "another user": lambda: monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1),
        "shared": lambda: folder.chmod(0o777),
        "a link": lambda: folder.symlink_to(folder.rename(tmp_path / "elsewhere")),
    }[whose]()
    scratch.sweep()
    assert (folder / "data").exists()


def test_a_folder_outlasts_a_sweep_by_its_own_process_and_goes_when_its_work_fails(temporary):
    def work():
        with scratch.scratch_folder() as folder:
            scratch._swept.clear()
            scratch.sweep()
            Path(folder, "data").touch()
            raise KeyError

    with pytest.raises(KeyError):
        work()
    assert list(temporary.iterdir()) == []
