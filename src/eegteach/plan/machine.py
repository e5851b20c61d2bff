"""What this machine has, so that local jobs do not ask for more."""

import os
import subprocess
from typing import Any

import psutil


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def count_gpus() -> int:
    """Without importing torch."""
    try:
        listing = subprocess.run(["nvidia-smi", "-L"], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return 0
    present = sum(line.startswith("GPU ") for line in listing.stdout.splitlines())
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    if visible is None:
        return present
    return min(present, sum(name.strip() not in ("", "-1") for name in visible.split(",")))


def fit_to_machine(workflow: Any) -> bool:
    """Cap a local run at what the machine has, and say whether jobs can ask for a GPU."""
    asked, limits = workflow.resource_settings, {"downloads": 4}
    on_cluster = asked.nodes is not None or workflow.remote_exec  # Its scheduler does the capping.
    gpus = 0 if on_cluster else count_gpus()
    if not on_cluster:
        limits |= {"mem_mb": psutil.virtual_memory().total // 10**6, "gpu": gpus}
        if asked.cores:
            workflow.register_resource("_cores", min(asked.cores, available_cores()))
    for name, limit in limits.items():
        if name not in workflow.global_resources:
            workflow.register_resource(name, limit)
    return on_cluster or gpus > 0
