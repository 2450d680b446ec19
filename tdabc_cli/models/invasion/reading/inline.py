"""A survey typed into the config, under `groups`."""

from collections.abc import Mapping

from tdabc_cli.models.invasion.reading import roads
from tdabc_cli.models.invasion.reading.presence import PATTERN_REMEDY, SCORE_REMEDY, read_count, read_pattern
from tdabc_cli.models.invasion.reading.roads import Road, SurveyDesign
from tdabc_cli.reading.names import name_key, tidy
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import quoted

_ROAD_KEYS = ("road", "age", "built", "presence")
_EXAMPLE = "{road: a, age: 26, presence: 001111}"


def read_inline_roads(field: Field, design: SurveyDesign) -> list[Road]:
    """Read the roads under `groups`, in order. One with no name takes its number in its group."""
    groups = field.entries()
    if groups is not None and all(group.node.is_null for group in groups.values()):
        field.fault(f"is empty; give each group a list of roads such as {_EXAMPLE}")
    lists = _road_lists(groups or {})
    if not roads.check_road_count(sum(map(len, lists.values())), field.place, field.faults):
        return []
    return [
        road
        for group, items in lists.items()
        for number, item in enumerate(items, 1)
        if (road := _road(item, group, number, design))
    ]


def _road_lists(groups: Mapping[str, Field]) -> dict[str, list[Field]]:
    lists = {}
    spellings: dict[str, str] = {}
    for name, group in groups.items():
        if group.node.is_null and group.node.value:
            continue  # as `--set groups.NAME=null` leaves it
        items = group.items(f"a list of roads such as {_EXAMPLE}")
        if (first := spellings.setdefault(name_key(name), name)) != name:
            group.fault(f"differs from {quoted(first)} only in case or spacing; merge them, or rename one")
        elif items == []:
            group.fault("has no roads; add some, or remove the group")
        elif items:
            lists[tidy(name)] = items
    return lists


def _road(item: Field, group: str, number: int, design: SurveyDesign) -> Road | None:
    if not item.is_mapping:
        item.refuse(f"give a road such as {_EXAMPLE}")
        return None
    given = item.section(_ROAD_KEYS)
    name = given["road"].text("a name") if "road" in given else None
    if "presence" not in given:
        item.fault(f"has no presence; add it, as in {_EXAMPLE}")
    scores = _scores(given["presence"]) if "presence" in given else None
    name = str(number) if name is None else tidy(name)
    return Road(item.place, group, name, _age(item, given, design), scores)


def _age(item: Field, given: Mapping[str, Field], design: SurveyDesign) -> float | None:
    if ("age" in given) == ("built" in given):
        item.fault("needs exactly one of age and built; give its age in years, or the year it was built")
        return None
    if "age" in given:
        return given["age"].number(roads.AGE)
    built = given["built"].number(roads.YEAR)
    if not design.year_is_given:
        given["built"].refuse("add survey_year to the config, to turn it into an age")
    return roads.age_from_built(built, design.year, item.place, item.faults)


def _scores(field: Field) -> list[int] | None:
    written = field.node.value
    if isinstance(written, list) and written:
        counts = [_count(item) for item in field.items("scores") or ()]
        return None if None in counts else [min(count, 1) for count in counts if count is not None]
    scores = read_pattern(written.strip()) if isinstance(written, str) else None
    if scores is None:
        field.refuse(PATTERN_REMEDY)
    return scores


def _count(item: Field) -> int | None:
    written = "" if item.node.is_null else item.node.value
    count = read_count(written) if isinstance(written, str) else None
    if count is None:
        item.refuse(SCORE_REMEDY)
    return count
