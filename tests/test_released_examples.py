"""The Python examples of the models/ pages of release 0.1.0 still run unchanged.

They import from inside the package, by paths that `_released_paths` keeps working. The copies end in .txt
so that no formatter or renaming tool changes them.
"""

import subprocess
import sys

import pytest

from tests.cases import SAMPLES

EXAMPLES = SAMPLES / "examples-0.1.0"


def output_of(name):
    done = subprocess.run([sys.executable, EXAMPLES / f"{name}.py.txt"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", ["floors", "time"])
def test_the_assertions_of_a_page_hold(page):
    assert "\nassert " in (EXAMPLES / f"{page}.py.txt").read_text("utf-8")
    assert output_of(page) == ""


def test_the_script_prints_the_optimum_and_the_loads():
    cost, *loads = output_of("example").splitlines()
    assert cost == "cost 235.15"
    assert loads
    assert all(" kits leave " in line for line in loads)
