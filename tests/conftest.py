import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Set before any kernel is imported. Compiled kernels last from one test run to the next.
CACHE = Path(__file__).parents[1] / ".test_cache"
os.environ["HYBRID_RELIEF_CACHE"] = str(CACHE)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _no_references_from_earlier_runs():
    shutil.rmtree(CACHE / "references", ignore_errors=True)
