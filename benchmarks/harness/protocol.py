"""How thoroughly to measure. The defaults are the full protocol."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Protocol:
    folder: Path
    seed_count: int = 5
    time_factor: float = 1.0
    data: Path | None = None

    @property
    def seeds(self) -> range:
        return range(1, self.seed_count + 1)

    @property
    def over_seeds(self) -> str:
        return f"seeds 1 to {self.seed_count}" if self.seed_count > 1 else "seed 1 alone"

    def seconds(self, full: float) -> float:
        return max(min(full, 3.0), round(full * self.time_factor, 1))
