"""A realisation's invaded area as polygons."""

import math

import numpy as np
import shapely

from tdabc_cli.analysis.projection.introductions import Discs
from tdabc_cli.inputs.layers_file import single_parts

_SIDES = 32
_BATCH = 2000  # neighbours along the roads are united first, so few vertices are held at once

_ANGLES = np.linspace(0, 2 * math.pi, _SIDES, endpoint=False)
# A little larger than the inscribed polygon, so that its area is the circle's.
_UNIT_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) * math.sqrt(
    _ANGLES[1] / math.sin(_ANGLES[1])
)


def invaded_polygons(discs: Discs, habitat: shapely.Geometry | None) -> np.ndarray:
    """The separate patches of the union of the discs, cut to the habitat."""
    centres = np.column_stack([discs.x, discs.y])
    batches = [slice(start, start + _BATCH) for start in range(0, len(centres), _BATCH)]
    invaded = shapely.union_all([_union(centres[batch], discs.radius[batch]) for batch in batches])
    if habitat is not None:
        invaded = shapely.intersection(invaded, habitat)
    return single_parts(np.array([invaded]), dimension=2)[0]


def _union(centres: np.ndarray, radius: np.ndarray) -> shapely.Geometry:
    return shapely.union_all(shapely.polygons(centres[:, None] + radius[:, None, None] * _UNIT_DISC))
