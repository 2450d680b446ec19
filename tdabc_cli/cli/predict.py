"""`tdabc predict` forecasts the places that were surveyed, and scores a forecast against later looks."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tdabc_cli.cli import formats, options
from tdabc_cli.cli.terminal import notice, warn
from tdabc_cli.errors import InputError

if TYPE_CHECKING:
    from tdabc_cli.models.forecast import Score

_FIGURE_FORMATS = (".png", ".pdf", ".svg")
_YEARS = 1000, 3000


@click.command()
@options.chain_argument
@click.option("--year", "years", type=float, multiple=True, help="A calendar year to forecast. Repeatable.")
@click.option(
    "--at", metavar="FILE", type=options.PATH, help="Other places on a map, in a file like `plots`."
)
@click.option(
    "--against", metavar="CONFIG", type=options.PATH, help="Score the later looks of this config's survey."
)
@click.option(
    "--plot",
    "plot_path",
    metavar="FILE",
    type=options.PATH,
    help="The figure of --against, as .png, .pdf or .svg.  [default: CHAIN-reliability.png, in this folder]",
)
@options.format_option
def predict(
    chain_path: Path,
    years: tuple[float, ...],
    at: Path | None,
    against: Path | None,
    plot_path: Path | None,
    form: str,
) -> None:
    """Forecast each quadrat or plot, or score a forecast."""
    _check_options(years, at, against, plot_path)
    chain = options.open_chain(chain_path)
    model = chain.require_model()

    from tdabc_cli.engine.jit import announcing_compile
    from tdabc_cli.models.cautions import cautions_of

    document: dict[str, Any]
    with announcing_compile(notice):
        if against:
            score = model.score(chain, lambda overrides: options.open_config(against, tuple(overrides)).model)
            table, remarks, document = score.table(), score.remarks(), {"score": score.document()}
            _plot(score, plot_path or Path(f"{chain_path.stem}-reliability.png"))
        else:
            forecast = model.forecast(chain, sorted(set(years)), at)
            table, remarks = forecast.table(), list(forecast.notes)
            document = {"predictions": [dict(zip(table.columns, row, strict=True)) for row in table.rows]}
        cautions = cautions_of(chain)
    document |= {"notes": remarks, "cautions": [asdict(caution) for caution in cautions]}
    formats.show(form, [table], document, remarks)
    warn(*(caution.text for caution in cautions))


def _check_options(years: Sequence[float], at: Path | None, against: Path | None, plot: Path | None) -> None:
    if against and (years or at):
        raise InputError("--against takes its years and places from its config. Leave out --year and --at.")
    if not against and not years:
        raise InputError("Give --year to forecast, as in --year 2030, or --against CONFIG to score.")
    if odd := [year for year in years if not (math.isfinite(year) and _YEARS[0] <= year <= _YEARS[1])]:
        raise InputError(f"--year is {odd[0]:g}. Give a calendar year, as in --year 2030.")
    if plot and not against:
        raise InputError("--plot draws the score of --against. Add that, or leave out --plot.")
    if plot and (plot.suffix.lower() not in _FIGURE_FORMATS or plot.is_dir()):
        raise InputError(f"--plot is {plot}. Name a file that ends in {', '.join(_FIGURE_FORMATS)}.")


def _plot(score: "Score", path: Path) -> None:
    from tdabc_cli.figures.reliability import draw_reliability
    from tdabc_cli.figures.specs import FigureSpec
    from tdabc_cli.figures.style import render
    from tdabc_cli.store.files import replace_file

    draw = partial(draw_reliability, {"Model": score.chances, "Baseline": score.baseline}, score.found)
    spec = FigureSpec("reliability", "How well the chances hold", "", draw)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, render(spec, path.suffix[1:].lower()))
    except OSError as error:
        warn(f"The figure could not be written to {path}: {error.strerror}. Name another with --plot.")
    else:
        notice(f"Drew how well the chances hold in {path}.")
