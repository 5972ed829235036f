import os
from types import SimpleNamespace

import psutil
import pytest

from tfi_spark.core import machine
from tfi_spark.core.host import cgroups

GB = 2**30
V2 = ["/ {}/v2 rw shared:4 - cgroup2 cgroup2 rw,nsdelegate"]
V1 = [
    "/ {}/cpuset rw - cgroup cgroup rw,cpuset",
    "/ {}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct",
    "/ {}/memory rw - cgroup cgroup rw,memory",
]
NO_LIMIT = 9223372036854771712

CASES = {
    "no cgroups": ("", [], {}, (64, 256)),
    "a container": ("0::/", V2, {"v2/cpu.max": "150000 100000", "v2/memory.max": 4 * GB}, (2, 4)),
    "no limits": ("0::/a", V2, {"v2/a/cpu.max": "max 100000", "v2/a/memory.max": "max"}, (64, 256)),
    "limits above the machine": ("0::/", V2, {"v2/cpu.max": "900 1", "v2/memory.max": 999 * GB}, (64, 256)),
    "systemd, where the slice binds": (
        "0::/batch.slice/a:b.service",
        V2,
        {
            "v2/batch.slice/cpu.max": "300000 100000",
            "v2/batch.slice/memory.max": 8 * GB,
            "v2/batch.slice/a:b.service/cpu.max": "800000 100000",
            "v2/batch.slice/a:b.service/memory.high": 6 * GB,
            "v2/batch.slice/other.service/memory.max": GB,
        },
        (3, 6),
    ),
    "Slurm on version 1, beside an empty version 2": (
        "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/slurm/job_7/step_0\n0::/",
        V1 + V2,
        {
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": 50000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/slurm/job_7/step_0/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/slurm/job_7/step_0/cpu.cfs_period_us": 100000,
            "memory/slurm/job_7/memory.limit_in_bytes": 3 * GB,
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT,
        },
        (1, 3),
    ),
    "Docker on version 1, which mounts only its own group": (
        "4:memory:/docker/abc\n2:cpu:/docker/abc",
        ["/docker/abc {}/c\\040pu ro - cgroup cgroup rw,cpu", "/docker/abc {}/memory ro - cgroup cgroup rw,memory"],
        {
            "c pu/cpu.cfs_quota_us": 400000,
            "c pu/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/memory.stat": f"cache 5\nhierarchical_memory_limit {2 * GB}",
        },
        (4, 2),
    ),
    "a group outside the mount": ("0::/../other", V2, {"v2/memory.max": GB, "other/memory.max": GB}, (64, 256)),
    "rubbish": ("what\n0::/", [*V2, "- cgroup"], {"v2/cpu.max": "5 0", "v2/memory.max": ""}, (64, 256)),
}


@pytest.mark.parametrize(("groups", "mounts", "files", "expected"), CASES.values(), ids=CASES)
def test_the_tightest_limit_on_our_group_or_above_it_binds(tmp_path, monkeypatch, groups, mounts, files, expected):
    mounts = [f"30 20 0:9 {each.format(tmp_path)}" for each in ["/ {} rw - tmpfs tmpfs rw", *mounts]]
    for name, text in {**files, "cgroup": groups, "mountinfo": "\n".join(mounts)}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cgroups, "PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=256 * GB))
    assert (machine.cores(), machine.memory() / GB) == expected
