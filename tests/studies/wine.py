"""A mark for the tests that cannot run under Wine."""

import ctypes
import sys

import pytest

needs_dask = pytest.mark.skipif(
    sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"),
    reason="Dask never starts under Wine: it waits for the clock to tick as coarsely as that of Windows",
)
