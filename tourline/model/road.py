"""A road server's answers."""

from dataclasses import dataclass

import numpy as np

# Each road profile, and the setting that names its server.
URL_SETTINGS = {
    "car": "TOURLINE_OSRM_URL",
    "bicycle": "TOURLINE_OSRM_BICYCLE_URL",
    "foot": "TOURLINE_OSRM_FOOT_URL",
}
DEFAULT_ROAD_PROFILE = "car"
OFF_ROAD_M = 1_000.0
OFF_ROAD = f"more than {OFF_ROAD_M / 1000:g} km from any road that the road server knows"


@dataclass(frozen=True)
class RoadTable:
    """Travel between the first `len(off_road)` stops of a problem; inf where no road leads."""

    durations_s: np.ndarray
    distances_m: np.ndarray
    off_road: np.ndarray  # bool per stop: too far from any road, so its row and column are inf

    def kept(self, stops: np.ndarray) -> "RoadTable":
        """Return the table for those of `stops`, in rising order, that it covers."""
        stops = stops[stops < len(self.off_road)]
        cells = np.ix_(stops, stops)
        return RoadTable(self.durations_s[cells], self.distances_m[cells], self.off_road[stops])
