"""Interrupting the processes that a test has started, and waiting on them by conditions, not by the clock."""

import os
import signal
import subprocess
import sys
import time

import psutil

# Reached only when a test is failing.
PATIENCE_SECONDS = 120
# Options for Popen that give a process a terminal of its own, so that its Ctrl-C reaches no other.
OWN_TERMINAL = (
    {"creationflags": subprocess.CREATE_NO_WINDOW} if sys.platform == "win32" else {"start_new_session": True}
)
_WINDOWS_CTRL_C = """
import ctypes, sys
system = ctypes.windll.kernel32
system.FreeConsole()
assert system.AttachConsole(int(sys.argv[1]))
assert system.SetConsoleCtrlHandler(None, True)
assert system.GenerateConsoleCtrlEvent(0, 0)
"""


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


def press_ctrl_c(process):
    """Do what Ctrl-C does in the terminal of a process that was started with OWN_TERMINAL."""
    if sys.platform == "win32":
        subprocess.run([sys.executable, "-c", _WINDOWS_CTRL_C, str(process.pid)], check=True, **OWN_TERMINAL)
    else:
        os.killpg(process.pid, signal.SIGINT)


def interpreter_of(process):
    """Return the process that runs the code. On Windows, a virtual environment starts it as a child."""
    if sys.platform == "win32" and sys.prefix != sys.base_prefix:
        return next(child for child in process.children() if child.name().startswith("python"))
    return process
