"""What this machine has, so that local jobs do not ask for more."""

import os
from typing import Any

import psutil


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fit_to_machine(workflow: Any) -> None:
    """Cap a local run at the machine's cores and memory. A cluster's scheduler does that itself."""
    if "downloads" not in workflow.global_resources:
        workflow.register_resource("downloads", 4)  # Connections to one server at a time.
    asked = workflow.resource_settings
    if asked.nodes is not None or workflow.remote_exec:
        return
    if asked.cores:
        workflow.register_resource("_cores", min(asked.cores, available_cores()))
    if "mem_mb" not in workflow.global_resources:
        workflow.register_resource("mem_mb", psutil.virtual_memory().total // 10**6)
