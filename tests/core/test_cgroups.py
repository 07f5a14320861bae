"""The limits of a job that lies deep in a tree of control groups."""

from pathlib import Path

import pytest

from segtool.batch.resources import memory_budget
from segtool.core import cgroups
from segtool.kernels.bands import usable_cores

V2 = {
    "self": "0::/slurm/job/step",
    "fs/slurm/job/memory.max": str(2 << 30),
    "fs/slurm/job/step/memory.max": "max",
    "fs/slurm/cpu.max": "100000 100000",
    "fs/slurm/job/step/cpu.max": "max 100000",
}
V1 = {
    "self": "5:memory:/slurm/job/step\n3:cpu,cpuacct:/slurm/job\n1:name=systemd:/",
    "fs/memory/memory.limit_in_bytes": str(2**63 - 4096),
    "fs/memory/slurm/job/memory.limit_in_bytes": str(2 << 30),
    "fs/cpu,cpuacct/cpu.cfs_quota_us": "-1",
    "fs/cpu,cpuacct/cpu.cfs_period_us": "100000",
    "fs/cpu,cpuacct/slurm/job/cpu.cfs_quota_us": "50000",
    "fs/cpu,cpuacct/slurm/job/cpu.cfs_period_us": "100000",
}
MOUNTED_ELSEWHERE = {
    "self": "0::/box/job",
    "mounts": "30 25 0:26 /box odd rw - cgroup2 cgroup2 rw",
    "odd/job/memory.max": str(2 << 30),
    "odd/cpu.max": "1000 1000",
}


@pytest.mark.parametrize("files", [V2, V1, MOUNTED_ELSEWHERE])
def test_a_job_of_two_gib_and_one_core(here, monkeypatch, request, files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True), Path(name).write_text(text + "\n")
    for name, path in {"MEMBERSHIPS": "self", "MOUNTS": "mounts", "USUAL_MOUNT": "fs"}.items():
        monkeypatch.setattr(cgroups, name, path)
    cgroups.core_quotas.cache_clear(), request.addfinalizer(cgroups.core_quotas.cache_clear)
    assert (memory_budget(), usable_cores()) == (1 << 30, 1)
