import shutil
import sys

import pytest

from tests.deployments.processes import ROOT, itemsets_in, kill, run, started, wait_until

pytestmark = pytest.mark.deployment


def test_a_driver_killed_while_writing_leaves_the_previous_result_and_a_rerun_works(small, tmp_path):
    (path, expected), out = small, shutil.copytree(ROOT / "tests" / "fixtures" / "result-v1", tmp_path / "out")
    previous = itemsets_in(out)
    command = [
        sys.executable,
        "-m",
        "tfi_spark",
        "mine",
        path,
        "--theta",
        "0.01",
        "--rules",
        "--csv",
        "--min-confidence",
        "0",
        "--output",
        out,
        "--overwrite",
    ]
    with started(*command, log=(log := tmp_path / "log"), TMPDIR=tmp_path) as driver:
        wait_until(lambda: any(out.glob("_tfi_work/new-*/itemsets")), driver, log, pause=0.01)
        kill(driver)
    assert (itemsets_in(out), list(out.rglob("_SUCCESS"))) == (previous, [out / "_SUCCESS"])
    assert (out / "_tfi_work").exists()
    run(*command)
    assert itemsets_in(out) == expected
    assert not (out / "_tfi_work").exists()
