"""The list of sections: each one's name on the command line, its page, and the function that measures it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.sections import (
    ablation,
    arrival,
    colony,
    fixed_charge,
    gaps,
    peers,
    quality,
    real_files,
    scaling,
    steadiness,
    throughput,
    tradeoffs,
)
from benchmarks.sections.field import gaps as field_gaps
from benchmarks.sections.field import operations, replanning, split_delivery, streets
from benchmarks.sections.field import scaling as field_scaling


class Section(NamedTuple):
    """One benchmark, which writes one page."""

    page: str  # its path within results/
    title: str
    build_page: Callable[[BenchmarkProtocol], list[str]]  # measures, and returns paragraphs and tables
    needs_data: bool = False  # whether it reads third-party files, given by --data


SECTIONS = {
    "split-delivery": Section(
        "field/split-delivery.md",
        "Published split-delivery cases",
        split_delivery.build_page,
        needs_data=True,
    ),
    "streets": Section("field/streets.md", "City streets", streets.build_page, needs_data=True),
    "operations": Section(
        "field/operations.md", "Hubs, nights and escorts", operations.build_page, needs_data=True
    ),
    "replan": Section(
        "field/replan.md", "Replanning in mid-operation", replanning.build_page, needs_data=True
    ),
    "field-gaps": Section(
        "field/gaps.md", "Proven gaps under field rules", field_gaps.build_page, needs_data=True
    ),
    "field-scaling": Section("field/scaling.md", "Large cities and start-up", field_scaling.build_page),
    "colony": Section("colony.md", "The paper's ant colony", colony.build_page),
    "bundled": Section(
        "quality/bundled.md", "The bundled cases", partial(quality.build_page, quality.BUNDLED_CASES)
    ),
    "region": Section(
        "quality/region.md", "Region: 80 nodes, 500 vehicles", partial(quality.build_page, ("region",))
    ),
    "province": Section(
        "quality/province.md",
        "Province: 240 nodes, 3,000 vehicles",
        partial(quality.build_page, ("province",)),
    ),
    "gaps": Section("quality/gaps.md", "Proven gaps", gaps.build_page),
    "steadiness": Section(
        "quality/steadiness.md", "Reference points from seed to seed", steadiness.build_page
    ),
    "fixed-charge": Section(
        "quality/fixed-charge.md", "Fixed-charge transportation", fixed_charge.build_page, needs_data=True
    ),
    "peers": Section("quality/peers.md", "Beside other solvers", peers.build_page),
    "ablation": Section("ablation.md", "Ablation", ablation.build_page),
    "scaling": Section("speed/scaling.md", "Scaling and start-up", scaling.build_page),
    "throughput": Section("speed/throughput.md", "Batches on two workers", throughput.build_page),
    "real-files": Section(
        "real-files.md", "From real files to a plan", real_files.build_page, needs_data=True
    ),
    "tradeoffs": Section("tradeoffs.md", "Trade-offs and the stress test", tradeoffs.build_page),
    "arrival": Section("arrival.md", "Expected arrival", arrival.build_page, needs_data=True),
}
# Released names of sections, which the command line still accepts.
FORMER_NAMES = {"field": "real-files", "choice": "tradeoffs"}
