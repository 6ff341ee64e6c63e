"""Runs the benchmarks and writes their pages in results/.

The full protocol takes some hours. Finished trials are kept, so the same command resumes after a stop.
"""

import argparse
import subprocess
import sys
from functools import cache
from pathlib import Path

from benchmarks.harness.cases import RESULTS
from benchmarks.harness.pages import write_page
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import ENVIRONMENT, SCRATCH
from benchmarks.sections.catalog import SECTIONS


def main() -> None:
    """Run the sections that the command line names, or all of them."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"all by default: {', '.join(SECTIONS)}"
    )
    parser.add_argument("--seeds", type=int, default=5, help="the number of runs of each task")
    parser.add_argument("--time-factor", type=float, default=1, help="multiplies each time limit")
    parser.add_argument(
        "--quick", action="store_true", help="one seed and short runs, written to out/benchmark/quick"
    )
    parser.add_argument(
        "--data", type=Path, metavar="DIR", help="the folder of third-party files: see results/README.md"
    )
    given = parser.parse_args()
    names = list(dict.fromkeys(given.sections)) or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"no section is called {', '.join(sorted(unknown))}")
    protocol = BenchmarkProtocol(RESULTS, given.seeds, given.time_factor, given.data)
    if given.quick:
        protocol = BenchmarkProtocol(SCRATCH / "quick", 1, 0.03, given.data)
    for name in names:
        section = SECTIONS[name]
        if section.needs_data and not protocol.data:
            print(f"Skipping {name}: give --data DIR.")
            continue
        _compile_kernels()
        parts = section.build_page(protocol)
        write_page(protocol.folder / section.page, section.title, _command(name, protocol), parts)


@cache
def _compile_kernels() -> None:
    """Compile every search beforehand, so that no trial's time or memory includes the compiler's."""
    code = "import hybrid_relief as hr; hr.solve('shuttle', method='aco', gap=1); "
    code += "[hr.solve(hr.generate(rules='field', items=items), seconds=1) for items in (0, 1)]"
    subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT, check=True, capture_output=True)


def _command(name: str, protocol: BenchmarkProtocol) -> str:
    """The command line that repeats a section's measurement, for the head of its page."""
    words = ["python -m benchmarks", name]
    words += [f"--seeds {protocol.seed_count}"] * (protocol.seed_count != 5)
    words += [f"--time-factor {protocol.time_factor:g}"] * (protocol.time_factor != 1)
    section = SECTIONS[name]
    words += ["--data DIR"] * bool(protocol.data and (section.needs_data or section.may_use_data))
    return " ".join(words)


if __name__ == "__main__":
    main()
