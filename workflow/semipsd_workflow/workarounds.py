"""Every workaround for Snakemake.

tests/paper/test_workarounds.py shows the fault behind each. When such a test fails, the fault is
gone, and its workaround can go.
"""

import logging
import os
import re
import shlex
import sys
from importlib import import_module
from logging.handlers import QueueHandler
from typing import Any


def allow_any_interpreter_path() -> None:
    """Snakemake puts `sys.executable` in shell commands unquoted. So jobs find it by PATH."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", os.defpath)])


def planned_rules(workflow: Any) -> set[str]:
    """Hooks are not told which jobs the run has, so this asks the private job graph."""
    return {job.rule.name for job in workflow.dag.needrun_jobs(exclude_finished=False)}


def runs_many_jobs_here(workflow: Any) -> bool:
    """As for `planned_rules`. Hooks are not told the executor either."""
    return workflow.local_exec and sum(1 for _ in workflow.dag.needrun_jobs()) >= 12


def filter_the_console(logger: logging.Logger, only: logging.Filter) -> None:
    """Snakemake 9.6 makes its handlers after it has read the Snakefile, and behind a queue."""

    def attach(record: logging.LogRecord) -> bool:
        manager = getattr(import_module("snakemake.logging"), "logger_manager", None)
        queued = getattr(getattr(manager, "queue_listener", None), "handlers", ())
        for handler in (*logger.handlers, *queued):
            if not isinstance(handler, logging.FileHandler | QueueHandler):
                handler.addFilter(only)
        return True

    logger.addFilter(attach)


def give_htcondor_the_memory(workflow: Any) -> None:
    """Its executor ignores mem_mb, and a resource cannot be defined in terms of another."""
    for rule in workflow.rules:
        memory = rule.resources.get("mem_mb")
        if "mem_mb" in rule.resources and "htcondor_request_mem_mb" not in rule.resources:
            rule.resources["htcondor_request_mem_mb"] = getattr(memory, "_value", memory)


def inert_caption(text: str) -> str:
    """The report reads a caption as reStructuredText, and embeds parameters unescaped."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split())).replace("<", "‹")
