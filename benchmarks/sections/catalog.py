"""The list of sections: each one's name on the command line, its page, and the function that measures it."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.sections import (
    ablation,
    arrival,
    best_known,
    defaults,
    fixed_charge,
    gaps,
    large_extracts,
    methods,
    peers,
    real_files,
    reference_points,
    steadiness,
    tradeoffs,
)
from benchmarks.sections.field import ablation as field_ablation
from benchmarks.sections.field import gaps as field_gaps
from benchmarks.sections.field import items, operations, replanning, split_delivery, streets, tiny
from benchmarks.sections.speed import page as speed


class Section(NamedTuple):
    """One benchmark, which writes one page."""

    page: str  # its path within results/
    title: str
    build_page: Callable[[BenchmarkProtocol], list[str]]  # measures, and returns paragraphs and tables
    needs_data: bool = False  # whether it reads third-party files, given by --data
    may_use_data: bool = False  # whether it measures more if it has them


SECTIONS = {
    "defaults": Section("defaults.md", "The default plan", defaults.build_page, needs_data=True),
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
    "items": Section("field/items.md", "Items, dates and bays", items.build_page, needs_data=True),
    "replan": Section(
        "field/replan.md", "Replanning in mid-operation", replanning.build_page, needs_data=True
    ),
    "field-ablation": Section(
        "field/ablation.md", "Ablation under field rules", field_ablation.build_page, needs_data=True
    ),
    "tiny": Section("field/tiny.md", "Against a brute force", tiny.build_page),
    "field-gaps": Section(
        "field/gaps.md", "Proven gaps under field rules", field_gaps.build_page, needs_data=True
    ),
    "best-known": Section("quality/best-known.md", "Against the best known values", best_known.build_page),
    "gaps": Section("quality/gaps.md", "Proven gaps", gaps.build_page),
    "methods": Section("quality/methods.md", "The colony, GRASP and the hybrid", methods.build_page),
    "reference-points": Section(
        "quality/reference-points.md", "Reference points from the models", reference_points.build_page
    ),
    "steadiness": Section(
        "quality/steadiness.md", "Reference points from seed to seed", steadiness.build_page
    ),
    "fixed-charge": Section(
        "quality/fixed-charge.md", "Fixed-charge transportation", fixed_charge.build_page, needs_data=True
    ),
    "peers": Section("quality/peers.md", "Beside other solvers", peers.build_page),
    "ablation": Section("ablation.md", "Ablation", ablation.build_page, may_use_data=True),
    "speed": Section("speed.md", "Time and memory", speed.build_page),
    "real-files": Section(
        "real-files.md", "From real files to a plan", real_files.build_page, needs_data=True
    ),
    "large-extracts": Section("large-extracts.md", "A million ways", large_extracts.build_page),
    "tradeoffs": Section("tradeoffs.md", "Trade-offs and the stress test", tradeoffs.build_page),
    "arrival": Section("arrival.md", "Expected arrival", arrival.build_page, needs_data=True),
}
