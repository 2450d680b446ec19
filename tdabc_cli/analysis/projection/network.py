"""Roads laid end to end, so that one number names a place on any of them."""

from dataclasses import dataclass

import numpy as np
import shapely

from tdabc_cli.inputs.layers import Roads

_BETWEEN_LINES = 1.0  # keeps one line's end apart from the next one's start


@dataclass(frozen=True, eq=False)
class Network:
    roads: Roads
    start: np.ndarray  # (line), its first position
    length: np.ndarray  # (line), metres
    vertex_position: np.ndarray
    vertex_place: np.ndarray  # complex, x + iy, so that one interpolation finds both

    @classmethod
    def of(cls, roads: Roads) -> "Network":
        points, line = shapely.get_coordinates(roads.lines, return_index=True)
        place = points[:, 0] + 1j * points[:, 1]
        is_first = np.diff(line, prepend=-1) > 0
        position = np.cumsum(np.where(is_first, _BETWEEN_LINES, np.abs(np.diff(place, prepend=0))))
        start = position[is_first]
        return cls(roads, start, position[np.roll(is_first, -1)] - start, position, place)

    def locate(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Map coordinates, x and y. Fastest when the positions ascend."""
        place = np.interp(position, self.vertex_position, self.vertex_place)
        return place.real.copy(), place.imag.copy()
