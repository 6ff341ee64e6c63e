"""Puts the measurements of time and memory together on one page."""

from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.sections.speed import colony, commands, moves, throughput


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Make each measurement, under a heading of its own."""
    return [
        "## Whole commands",
        *commands.build_part(protocol),
        "## A move under the paper's rules",
        *moves.build_part(protocol),
        "## The ant colony",
        *colony.build_part(protocol),
        "## Batches",
        *throughput.build_part(protocol),
    ]
