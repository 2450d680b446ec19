"""The options of `tdabc project` are checked together, before any file is opened."""

import math
from dataclasses import dataclass
from pathlib import Path

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.years import EARLIEST_YEAR, LATEST_YEAR

_FASTEST_SPREAD = 1_000_000  # m/yr
_FINEST_CELL = 0.01  # m
# Each is given once for all the road layers, or once for each.
ROAD_SETTINGS = ("roads_layer", "roads_where", "roads_crs", "year_field", "unknown_year")
LAYER_SETTINGS = {
    "habitat": ("habitat_where", "habitat_layer", "habitat_crs", "habitat_classes"),
    "zones": ("zone_field", "zones_where", "zones_layer", "zones_crs"),
}


@dataclass(frozen=True)
class Request:
    """A request holds the options of `tdabc project`."""

    chain_path: Path | None
    roads: tuple[Path, ...]
    habitat: Path | None
    years: tuple[int, ...]
    output: Path
    rate: float | None
    nu: float | None
    groups: tuple[str, ...]
    group_field: str | None
    year_field: tuple[str, ...]
    unknown_year: tuple[str, ...]
    roads_where: tuple[str, ...]
    roads_layer: tuple[str, ...]
    roads_crs: tuple[str, ...]
    habitat_where: str | None
    habitat_classes: tuple[float, ...]
    habitat_layer: str | None
    habitat_crs: str | None
    zones: Path | None
    zone_field: str | None
    zones_where: str | None
    zones_layer: str | None
    zones_crs: str | None
    arrivals: dict[int, float]
    output_crs: str | None
    draws: int
    seed: int | None
    cell_size: float | None
    force: bool
    form: str
    quiet: bool


def check_request(request: Request) -> None:
    """Raise InputError with every number that is out of range, and every option that lacks its partner."""
    if faults := _number_faults(request) + _pairing_faults(request):
        raise InputError(*faults)


def _number_faults(request: Request) -> list[str]:
    faults = [
        f"{flag} {year} is not a calendar year from {EARLIEST_YEAR} to {LATEST_YEAR}."
        for flag, years in (("--year", request.years), ("--arrivals", request.arrivals))
        for year in years
        if not EARLIEST_YEAR <= year <= LATEST_YEAR
    ]
    faults += [
        f"--arrivals {year}={factor:g}: the factor must be 0 or more. 0.5 halves arrivals, and 0 stops them."
        for year, factor in request.arrivals.items()
        if not 0 <= factor < math.inf
    ]
    if request.rate is not None and not 0 <= request.rate < math.inf:
        faults.append(f"--lambda {request.rate:g} is not a rate. Give 0 or more introductions per m per yr.")
    if request.nu is not None and not 0 < request.nu <= _FASTEST_SPREAD:
        faults.append(
            f"--nu {request.nu:g} is not a spread rate. Give m/yr, above 0 and up to {_FASTEST_SPREAD:,}."
        )
    if request.cell_size is not None and not _FINEST_CELL <= request.cell_size < math.inf:
        faults.append(
            f"--cell-size {request.cell_size:g} is not a cell's size. Give metres, {_FINEST_CELL} or more."
        )
    return faults


def _pairing_faults(request: Request) -> list[str]:
    fixed = request.rate is not None or request.nu is not None
    by_field = request.group_field is not None
    mistakes = {
        "--lambda and --nu go together. Give both, or neither and a chain.": (
            fixed and None in (request.rate, request.nu)
        ),
        "--lambda and --nu stand in for a chain. Give one or the other.": fixed and request.chain_path,
        "--group and --group-field choose among a chain's rates. Leave them out with --lambda.": (
            fixed and (request.groups or by_field)
        ),
        "--group-field gives every road its own group. Leave out --group.": request.groups and by_field,
        "--zones needs --zone-field, the field with each zone's name.": request.zones
        and not request.zone_field,
    }
    for layer, names in (LAYER_SETTINGS | {"roads": (*ROAD_SETTINGS, "groups", "group_field")}).items():
        for name in names:
            fault = f"Options such as {flag(name.replace('groups', 'group'))} need {flag(layer)}."
            mistakes[fault] = getattr(request, name) and not getattr(request, layer)
    for name in ROAD_SETTINGS if request.roads else ():
        count = len(getattr(request, name))
        fault = f"{flag(name)} is given {count} times. Give it once, or once for each --roads."
        mistakes[fault] = count not in (0, 1, len(request.roads))
    return [fault for fault, made in mistakes.items() if made]


def flag(name: str) -> str:
    """Spell a field of the request as its option."""
    return "--" + name.replace("_", "-")
