"""Thousands of roads outgrow the processor's cache, so a loop over them asks early for what it will need."""

from tdabc_cli.engine.jit import inline
from tdabc_cli.engine.prefetch import CACHE_LINE, prefetch
from tdabc_cli.models.invasion.process.roads import ROAD
from tdabc_cli.models.invasion.process.target import Target
from tdabc_cli.models.invasion.samplers.birth_death.state import State

_CACHED_ROADS = 1_000  # with no more, asking only costs time
_ROAD_LEAD, _SITE_LEAD = 20, 10  # turns of the loop
_GROUP_OFFSET = dict(ROAD.fields or {})["group"][1]


@inline
def fetch_road_after(target: Target, r: int) -> None:
    """Serve a loop over all the roads that is at road r, and reads their fields as far as `group`."""
    if len(target.roads) > _CACHED_ROADS:
        prefetch(target.roads, r + _ROAD_LEAD, 0)
        prefetch(target.roads, r + _ROAD_LEAD, _GROUP_OFFSET)


@inline
def fetch_site_after(target: Target, state: State, place: int) -> None:
    """Serve a loop that is at target.occupiable[place], and also reads quadrats and introductions."""
    if len(target.roads) > _CACHED_ROADS and place + _SITE_LEAD < len(target.occupiable):
        r = target.occupiable[place + _SITE_LEAD]
        for line in range(3):
            prefetch(target.roads, r, line * CACHE_LINE)
        for line in range(2):
            prefetch(state.introductions, r, line * CACHE_LINE)
        prefetch(state.roads, r, 0)
