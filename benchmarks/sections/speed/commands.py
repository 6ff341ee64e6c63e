"""The time and memory of whole commands, from a first run to a large city's streets."""

import json
import shutil
import subprocess
import sys
import time
from functools import partial
from statistics import median

from benchmarks.harness.cases import instance_source
from benchmarks.harness.field_cases import FIELD_CASES, large_city
from benchmarks.harness.pages import table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import SCRATCH, clear_reference_cache, run_with_peak_memory, seconds_taken

_PROGRAM = (sys.executable, "-m", "hybrid_relief")


def build_part(protocol: BenchmarkProtocol) -> list[str]:
    """Time `solve` on cases of several sizes, and on first runs, which compile."""
    large, data = SCRATCH / "large-city.json", large_city()
    large.write_text(json.dumps(data))
    rows = [
        ("haiti, under the paper's rules", *_solve("haiti", 10)),
        ("city: 7,419 roads, 400 sites", *_solve(FIELD_CASES / "city.json", 8)),
        (
            f"a generated city: {len(data['roads']):,} roads, 2,000 sites",
            *_solve(large, protocol.seconds(100)),
        ),
        ("haiti, on a first run, with compilation", *_solve("haiti", 3, is_first=True)),
        (
            "floodplain, on a first run, with compilation",
            *_solve(instance_source("floodplain"), 3, is_first=True),
        ),
    ]
    ask_for_help = partial(subprocess.run, [*_PROGRAM, "--help"], check=True, capture_output=True)
    helping = median(seconds_taken(ask_for_help) for _ in range(5))
    return [
        "Each row is one `hybrid-relief solve` of the default objective with no cached reference points, "
        "from reading the file to writing the report and the orders. The memory is the peak of all its "
        "processes.",
        table(("Case", "`--seconds`", "Whole (s)", "Peak MB"), rows),
        f"`--help` takes {helping:.2f} s, as the median of five.",
    ]


def _solve(source: object, seconds: float, is_first: bool = False) -> tuple[str, ...]:
    """Run the command, and return its table cells. A first run starts with no compiled kernels."""
    clear_reference_cache()
    shutil.rmtree(SCRATCH / "cold", ignore_errors=True)
    out, started = SCRATCH / "commands", time.monotonic()
    arguments = map(str, ("solve", source, "--seconds", seconds, "--out", out))
    peak = run_with_peak_memory([*_PROGRAM, *arguments], "cold" if is_first else "cache")
    return f"{seconds:g}", f"{time.monotonic() - started:.1f}", f"{peak:,.0f}"
