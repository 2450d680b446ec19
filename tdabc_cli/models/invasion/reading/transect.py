"""The `transect` section: where the quadrats lie."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from tdabc_cli.models.invasion.survey import MAX_QUADRATS, Transect
from tdabc_cli.reading.numerals import Range
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import counted

TRANSECT_KEYS = ("quadrats", "spacing", "positions", "offsets", "width")
USUAL_QUADRATS = 6
POSITION = Range(-1_000_000, 1_000_000)
OFFSET = Range(0, 1_000_000)

Spot = tuple[float, float]  # a quadrat's position along the road and offset from it, in metres

_SPACING = 10.0
_WIDTH = 0.25
_LENGTH = Range(1e-6, 1_000_000)
_ROUNDING = 1e-9  # quadrats at 0.2 and 0.3 of width 0.1 touch, though 0.3 - 0.2 < 0.1


@dataclass(frozen=True)
class TransectLayout:
    """A transect as far as the config states it. The survey may have to supply the count."""

    quadrats: int | None = None
    count_field: Field | None = None
    positions: tuple[float, ...] | None = None
    spacing: float = _SPACING
    width: float = _WIDTH
    offsets: tuple[float, ...] | None = None
    is_stated: bool = False  # whether the config says where the quadrats lie

    def spots(self, count: int) -> list[Spot]:
        """Place `count` quadrats. Those beyond a stated list are at 0, and `transect` refuses them."""
        positions = self.positions or tuple(i * self.spacing for i in range(count))
        return list(zip(positions + (0.0,) * count, (self.offsets or ()) + (0.0,) * count, strict=False))[
            :count
        ]

    def transect(self, surveyed: int) -> Transect:
        """Build the transect of `surveyed` quadrats, with a fault if the config states another number."""
        if self.count_field and self.quadrats != surveyed:
            stated = counted(self.quadrats or 0, "quadrat")
            self.count_field.fault(f"gives {stated} but the survey has {surveyed}; make them agree")
        return Transect(self.positions or tuple(i * self.spacing for i in range(surveyed)), self.width)


def overlapping(spots: Iterable[Spot], width: float) -> tuple[float, float] | None:
    """Return the positions of two quadrats that have one offset and overlap, if any do."""
    for (near, offset), (far, other) in pairwise(sorted(spots, key=lambda spot: spot[::-1])):
        if offset == other and far - near < width - _ROUNDING:
            return near, far
    return None


def read_layout(given: Mapping[str, Field]) -> TransectLayout:
    """Read the `transect` section, whose lengths are in metres."""
    layout = replace(_along_road(given), is_stated=bool(given.keys() & {"positions", "spacing", "offsets"}))
    field = given.get("offsets")
    offsets = field.numbers(OFFSET) if field else None
    if field is None or offsets is None:
        return layout
    count = len(offsets)
    if not 1 <= count <= MAX_QUADRATS or count != (layout.quadrats or count):
        field.fault(
            f"lists {counted(count, 'quadrat')}; give {layout.quadrats or f'from 1 to {MAX_QUADRATS}'}"
        )
        return layout
    if not given.keys() & {"positions", "spacing"}:
        field.faults.notice(
            field.place, "there are no positions, so the quadrats run straight away from the road"
        )
        layout = replace(layout, positions=(0.0,) * count)
    layout = replace(layout, quadrats=count, count_field=field, offsets=tuple(offsets))
    if pair := overlapping(layout.spots(count), layout.width):
        field.fault(f"is the same for quadrats at {pair[0]:g} and {pair[1]:g}, which overlap; part them")
    return layout


def _along_road(given: Mapping[str, Field]) -> TransectLayout:
    width = given["width"].number(_LENGTH) if "width" in given else _WIDTH
    quadrats = given["quadrats"].integer(Range(1, MAX_QUADRATS)) if "quadrats" in given else None
    if "positions" in given:
        return _listed_layout(given, quadrats, width)
    spacing = given["spacing"].number(_LENGTH) if "spacing" in given else _SPACING
    if spacing and width and spacing < width and quadrats != 1 and "offsets" not in given:
        (given.get("spacing") or given["width"]).fault(
            f"makes the quadrats overlap (spacing {spacing:g}, width {width:g}); "
            "spacing runs from one near edge to the next, and must be at least the width"
        )
    return TransectLayout(
        quadrats, given["quadrats"] if quadrats else None, None, spacing or _SPACING, width or _WIDTH
    )


def _listed_layout(given: Mapping[str, Field], quadrats: int | None, width: float | None) -> TransectLayout:
    field = given["positions"]
    if "spacing" in given:
        given["spacing"].fault("is given as well as positions; remove one of them, or set it to null")
    positions = field.numbers(POSITION)
    if positions is None:
        return TransectLayout()
    if not 1 <= len(positions) <= MAX_QUADRATS:
        field.fault(f"lists {len(positions):,} quadrats; give from 1 to {MAX_QUADRATS}")
        return TransectLayout()
    if quadrats and quadrats != len(positions):
        given["quadrats"].refuse(f"positions lists {len(positions)}, so make them agree")
    for near, far in () if "offsets" in given else pairwise(positions):
        if far <= near:
            field.fault(f"has {far:g} after {near:g}; list the near edges in ascending order")
        elif width and far - near < width - _ROUNDING:
            field.fault(
                f"has quadrats at {near:g} and {far:g} that overlap; part them by the width, {width:g}"
            )
    return TransectLayout(len(positions), field, tuple(positions), width=width or _WIDTH)
