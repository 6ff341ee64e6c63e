"""Runs the benchmark. The full protocol takes some hours; finished runs are kept, so it can resume."""

import argparse
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.harness.cases import RESULTS
from benchmarks.harness.pages import write_page
from benchmarks.harness.protocol import Protocol
from benchmarks.harness.trial import ENVIRONMENT, SCRATCH
from benchmarks.sections.ablation import ablation
from benchmarks.sections.colony import colony
from benchmarks.sections.fixed_charge import fixed_charge
from benchmarks.sections.gaps import gaps
from benchmarks.sections.peers import peers
from benchmarks.sections.quality import TARGETS, quality
from benchmarks.sections.real_files import field
from benchmarks.sections.scaling import scaling
from benchmarks.sections.throughput import throughput
from benchmarks.sections.tradeoffs import choice

_LARGE = ("region", "province")
_NEEDING_DATA = ("fixed-charge", "field")
SECTIONS = {
    "colony": ("The paper's ant colony", colony),
    "bundled": ("The bundled cases", partial(quality, tuple(case for case in TARGETS if case not in _LARGE))),
    "region": ("Region: 80 nodes, 500 vehicles", partial(quality, ("region",))),
    "province": ("Province: 240 nodes, 3,000 vehicles", partial(quality, ("province",))),
    "gaps": ("Proven gaps", gaps),
    "fixed-charge": ("Fixed-charge transportation", fixed_charge),
    "peers": ("Beside other solvers", peers),
    "ablation": ("Ablation", ablation),
    "scaling": ("Scaling and start-up", scaling),
    "throughput": ("Batches on two workers", throughput),
    "field": ("From real files to a plan", field),
    "choice": ("Trade-offs and the stress test", choice),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"all by default: {', '.join(SECTIONS)}"
    )
    parser.add_argument("--seeds", type=int, default=5, help="runs of each task")
    parser.add_argument("--time-factor", type=float, default=1, help="multiplies each time limit")
    parser.add_argument(
        "--quick", action="store_true", help="one seed and short runs, written to out/benchmark"
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="others' files: see results/README.md")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"no section is called {', '.join(sorted(unknown))}")
    protocol = Protocol(RESULTS, given.seeds, given.time_factor, given.data)
    if given.quick:
        protocol = Protocol(SCRATCH / "quick", 1, 0.03, given.data)
    # Compile now, so that no trial's memory counts it.
    warm_up = [sys.executable, "-c", "import hybrid_relief as hr; hr.solve('shuttle')"]
    subprocess.run(warm_up, env=ENVIRONMENT, check=True, capture_output=True)
    for name in given.sections or SECTIONS:
        if name in _NEEDING_DATA and not protocol.data:
            print(f"Skipping {name}: give --data DIR.")
            continue
        title, measure = SECTIONS[name]
        write_page(protocol.folder / f"{name}.md", title, _command(name, protocol), measure(protocol))


def _command(section: str, protocol: Protocol) -> str:
    words = ["python -m benchmarks", section]
    words += [f"--seeds {protocol.seed_count}"] * (protocol.seed_count != 5)
    words += [f"--time-factor {protocol.time_factor:g}"] * (protocol.time_factor != 1)
    words += ["--data DIR"] * (section in _NEEDING_DATA)
    return " ".join(words)


if __name__ == "__main__":
    main()
