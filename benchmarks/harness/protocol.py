"""The experimental protocol: how many runs to make, how long they are, and where their pages go."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class BenchmarkProtocol:
    """The settings that all sections share. The defaults are the full protocol."""

    folder: Path  # where the pages are written
    seed_count: int = 5
    time_factor: float = 1.0
    data: Path | None = None  # the folder of third-party files

    @property
    def seeds(self) -> range:
        """The random seeds, one for each run of a task."""
        return range(1, self.seed_count + 1)

    @property
    def seeds_in_words(self) -> str:
        """The seeds as a phrase for a page, such as "seeds 1 to 5"."""
        return f"seeds 1 to {self.seed_count}" if self.seed_count > 1 else "seed 1 alone"

    def seconds(self, full: float) -> float:
        """The time limit of a run that gets `full` seconds in the full protocol. Scaling stops at 3 s."""
        return max(min(full, 3.0), round(full * self.time_factor, 1))
