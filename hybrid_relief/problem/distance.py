"""Distances on the globe."""

from typing import Any

import numpy as np

KM_PER_DEGREE = 111.195
ONE_METRE = 0.001  # km


def great_circle_km(lon: Any, lat: Any, other_lon: Any, other_lat: Any) -> Any:
    """Return the great-circle distance between points given in degrees, as numbers or as arrays."""
    east, north = np.radians(other_lon - lon), np.radians(other_lat - lat)
    parallels = np.cos(np.radians(lat)) * np.cos(np.radians(other_lat))
    chord = np.sqrt(np.clip(np.sin(north / 2) ** 2 + parallels * np.sin(east / 2) ** 2, 0, 1))
    return 2 * KM_PER_DEGREE * np.degrees(np.arcsin(chord))
