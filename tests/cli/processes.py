"""Waiting on the processes that a test has started, by conditions and not by the clock."""

import time

import psutil

# Reached only when a test is failing.
PATIENCE_SECONDS = 120


def wait_until(condition, process=None):
    """Return once the condition holds. Fails if it never does, or if `process` ends first."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert process is None or process.poll() is None, "the process ended too soon"
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)


def has_ended(process):
    """Return whether a psutil process has ended. An orphan may stay a zombie in a container."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
