"""Which figures a study has."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from tdabc_cli.analysis.study.results import StudyResults
from tdabc_cli.errors import InputError
from tdabc_cli.figures.chain_plates import MOST_PANELS, lowest, paged, selected
from tdabc_cli.figures.labels import quantity_of
from tdabc_cli.figures.study import draw_coverage, draw_truth_ranks
from tdabc_cli.figures.style import Plate
from tdabc_cli.store.study_folder import StudyFolder


def study_plates(folder: StudyFolder) -> list[Plate]:
    design = folder.design()
    results = StudyResults(folder.replicates(), from_prior=design.truth is None)
    figures = {name: results.figures(name) for name in results.names}
    known = [name for name in figures if np.isfinite(figures[name]["coverage"])]
    if not known:
        raise InputError(f"{folder.path} has no fitted replicates with a known truth. Run `tdabc study`.")
    titles = {name: quantity_of(name, design.config.model).title for name in known}
    selection = selected(MOST_PANELS, len(known), "parameters", "the worst")

    names = lowest(known, MOST_PANELS, lambda name: figures[name]["coverage"])
    hpd, central = np.array([[figures[n]["coverage"], figures[n]["coverage_central"]] for n in names]).T
    draw = partial(draw_coverage, [titles[name] for name in names], hpd, central, len(results.fitted))
    plates = [Plate("coverage", "Coverage", "How often the intervals hold the truth.", draw, selection)]
    if not results.from_prior:
        return plates

    def draw_ranks(page: list[str]) -> Figure:
        ranks = np.array([results.column(name, "rank") for name in page])
        return draw_truth_ranks([titles[n] for n in page], ranks, [figures[n]["uniformity_p"] for n in page])

    names = lowest(known, MOST_PANELS, lambda name: figures[name]["uniformity_p"])
    caption = "The truth's rank among the draws, which is uniform if the fit is right."
    return plates + paged("ranks", "Calibration", caption, names, 15, draw_ranks, selection)
