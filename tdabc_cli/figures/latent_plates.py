"""Which roads' introductions, or sites' latent points, are drawn, and under what file names."""

import difflib
import hashlib
import re
from collections.abc import Sequence
from functools import partial
from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from tdabc_cli.analysis.road_shapes import telling_roads
from tdabc_cli.errors import InputError
from tdabc_cli.figures.chain_plates import selected
from tdabc_cli.figures.introductions import RoadHistory, draw_introductions
from tdabc_cli.figures.site import MOST_COORDINATES, draw_site
from tdabc_cli.figures.style import Plate
from tdabc_cli.inputs.names import name_key
from tdabc_cli.model.config import Model, OwnModel, RoadModel
from tdabc_cli.model.survey import Survey
from tdabc_cli.store.chain import Chain
from tdabc_cli.store.latent import LatentPoints

DEFAULT_ROADS = 3
_NO_SNAPSHOTS = "The chain holds no snapshots of the introductions; sampler.method: birth_death takes them."
_CAPTION = (
    "Where and when the introductions that explain this road's quadrats (the squares) took place; darker is "
    "likelier. Only one inside the dashed horizon can have reached a quadrat. The close-ups follow its two "
    "edges, placing each introduction by where its front stood at the survey."
)
_BY_SUMMARY = (
    " The fit matches the count of occupied quadrats and of their runs, so mirror images appear too."
)


def latent_plates(chain: Chain, wanted: Sequence[str] = ()) -> tuple[list[Plate], list[str]]:
    """For the roads or sites wanted, or else a few telling ones; and a notice if there are none."""
    if chain.config is None:
        if wanted:
            raise InputError(f"--road needs a chain from `tdabc run`, and {chain.path} holds only draws.")
        return [], []
    model = chain.config.model
    labels = model.sites.labels if isinstance(model, OwnModel) else model.survey.labels
    chosen, latent = find_labels(labels, wanted), LatentPoints(chain)
    if not latent:
        if wanted:
            raise InputError(f"--road cannot be drawn. {_NO_SNAPSHOTS}")
        return [], [f"No introductions are drawn. {_NO_SNAPSHOTS}"]
    if faults := [f"--road: '{labels[i]}' {why}" for i in chosen if (why := _obstacle(model, latent, i))]:
        raise InputError(*faults)
    if not wanted:
        telling = latent.busiest() if isinstance(model, OwnModel) else telling_roads(model.survey)
        chosen = list(islice(filter(latent.is_listed, telling), DEFAULT_ROADS))
    if not chosen:
        return [], ["No introductions are drawn: each road is empty, or has too many to store."]
    if isinstance(model, OwnModel):
        return [_site_plate(model, latent, site) for site in chosen], []
    nu = np.full(len(latent), model.priors.nu.args[0]) if model.priors.nu.is_fixed else latent.values("nu")
    return [_road_plate(model, latent, nu, road) for road in chosen], []


def find_labels(labels: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Names may hold slashes, so two roads can share a label; then both are meant."""
    keys = [name_key(label) for label in labels] if wanted else []
    found = {text: [i for i, key in enumerate(keys) if key == name_key(text)] for text in wanted}
    if unknown := [text for text, matches in found.items() if not matches]:
        raise InputError(*(_unknown(text, labels) for text in unknown))
    return list(dict.fromkeys(index for matches in found.values() for index in matches))


def file_stem(*names: str) -> str:
    """Plain names stay readable. Any other gains a digest, so that different names never share a file."""
    if all(re.fullmatch(r"[A-Za-z0-9]{1,40}", name) for name in names):
        return "-".join(names)
    digest = hashlib.sha256(ascii(names).encode()).hexdigest()[:8]
    return "-".join([*(re.sub(r"[^A-Za-z0-9]+", "_", name)[:40] for name in names), digest])


def _unknown(text: str, labels: Sequence[str]) -> str:
    lacking_group = [label for label in labels if name_key(label).endswith("/" + name_key(text))]
    near = lacking_group or difflib.get_close_matches(text, labels, 1)
    hint = f"Did you mean '{near[0]}'?" if near else f"Name one as in '{labels[0]}'."
    return f"--road: there is no '{text}' in the chain's data. {hint}"


def _obstacle(model: Model, latent: LatentPoints, index: int) -> str | None:
    if isinstance(model, RoadModel) and not (model.survey.ages[index] and model.survey.sampled[index].any()):
        return "has no horizon, as its age is 0 or no quadrat was sampled. Choose another."
    if not latent.is_listed(index):
        return "has too many introductions for the chain to store. Choose another."
    return None


def _site_plate(model: OwnModel, latent: LatentPoints, site: int) -> Plate:
    sites, coordinates = model.sites, model.file.coordinates
    names = sites.groups[sites.group_index[site]], sites.names[site]

    def draw() -> Figure:
        found = latent.on(site)
        return draw_site("/".join(names), coordinates, found.counts, found.points)

    return Plate(
        f"points-{file_stem(*names)}",
        f"Latent points of site {'/'.join(names)}",
        "How many points the site has, and where they are expected to lie.",
        draw,
        selected(MOST_COORDINATES, len(coordinates), "coordinates", "the first"),
    )


def _road_plate(model: RoadModel, latent: LatentPoints, nu: np.ndarray, road: int) -> Plate:
    survey = model.survey
    names = survey.groups[survey.group_index[road]], survey.roads[road]
    return Plate(
        f"introductions-{file_stem(*names)}",
        f"Introductions on road {'/'.join(names)}",
        _CAPTION + (_BY_SUMMARY if model.abc.summary == "runs_count" else ""),
        partial(_draw_road, survey, latent, nu, road),
    )


def _draw_road(survey: Survey, latent: LatentPoints, nu: np.ndarray, road: int) -> Figure:
    found = latent.on(road)
    history = RoadHistory(
        label=survey.labels[road],
        age=float(survey.ages[road]),
        transect=survey.transect,
        presence=survey.presence[road],
        x=found.points[:, 0],
        s=found.points[:, 1],
        nu=nu[found.snapshot],
        snapshots=len(found.counts),
        median_nu=float(np.median(nu)),
    )
    return draw_introductions(history)
