"""The time and memory of whole commands under the field rules, up to a large city's streets."""

import json
import shutil
import sys
import time

from benchmarks.harness.field_cases import FIELD_CASES, large_city
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import SCRATCH, clear_reference_cache, run_with_peak_memory


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Time `solve` on two cities, and on a first run that compiles."""
    large, data = SCRATCH / "large-city.json", large_city()
    large.write_text(json.dumps(data))
    shutil.rmtree(SCRATCH / "cold", ignore_errors=True)
    rows = [
        ("city: 7,419 roads, 400 sites", *_solve(FIELD_CASES / "city.json", 8)),
        (
            f"a generated city: {len(data['roads']):,} roads, 2,000 sites",
            *_solve(large, protocol.seconds(100)),
        ),
        ("floodplain, on a first run, with compilation", *_solve("floodplain", 3, "cold")),
    ]
    return [
        "Each row is one `hybrid-relief solve` of the default objective with no cached reference points, "
        "from reading the file to writing the report and the orders. The memory is the peak of all its "
        "processes.",
        table(("Case", "`--seconds`", "Whole (s)", "Peak MB", "Compromise gap"), rows),
    ]


def _solve(source: object, seconds: float, cache: str = "cache") -> tuple[str, ...]:
    """Run the command, and return its table cells."""
    clear_reference_cache()
    out, started = SCRATCH / "field-scaling", time.monotonic()
    arguments = map(str, ("solve", source, "--seconds", seconds, "--out", out))
    peak = run_with_peak_memory([sys.executable, "-m", "hybrid_relief", *arguments], cache)
    took, gap = time.monotonic() - started, json.loads((out / "plan.json").read_text())["objective"]["gap"]
    return f"{seconds:g}", f"{took:.1f}", f"{peak:,.0f}", percent(gap)
