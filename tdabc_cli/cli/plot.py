"""`tdabc plot`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice, printable, warn
from tdabc_cli.errors import InputError

if TYPE_CHECKING:
    from tdabc_cli.figures.style import Plate


@click.command()
@options.chain_argument
@options.folder_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["png", "pdf", "svg"]),
    default="png",
    show_default=True,
    help="The figures' format.",
)
@click.option(
    "--road",
    "roads",
    metavar="GROUP/ROAD",
    multiple=True,
    help="A road or site whose introductions are mapped. Repeatable.  [default: three, gappy first]",
)
def plot(chain_path: Path, output: Path, form: str, roads: tuple[str, ...]) -> None:
    """Draw the figures of a chain, or of a study's folder."""
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file. Name a folder for the figures.")

    from tdabc_cli.figures.style import render
    from tdabc_cli.store.files import replace_file

    is_study = chain_path.is_dir() and chain_path.suffix != ".partial"
    plates = _of_study(chain_path, roads) if is_study else _of_chain(chain_path, roads)
    output.mkdir(parents=True, exist_ok=True)
    missing: set[str] = set()
    for plate in plates:
        path = output / f"{plate.name}.{form}"
        replace_file(path, render(plate, form, missing))
        click.echo(printable(str(path)))
        if plate.selection:
            notice(f"{path.name}: {plate.selection}")
    if missing and form != "svg":
        warn(
            f"No font here has {' '.join(sorted(missing)[:5])}, so some names show boxes. "
            "Install a Noto Sans font for that script, or use --format svg."
        )


def _of_study(path: Path, roads: tuple[str, ...]) -> list["Plate"]:
    from tdabc_cli.figures.study_plates import study_plates
    from tdabc_cli.store.study_folder import StudyFolder

    plates = study_plates(StudyFolder(path))
    if roads:
        raise InputError(f"--road needs a chain file, and {path} is a study's folder.")
    return plates


def _of_chain(path: Path, roads: tuple[str, ...]) -> list["Plate"]:
    chain = options.open_chain(path)

    from tdabc_cli.analysis.check.verdict import check_chain
    from tdabc_cli.figures import chain_plates
    from tdabc_cli.figures.latent_plates import latent_plates
    from tdabc_cli.model.jit import announcing_compile

    by_road, notices = latent_plates(chain, roads)
    for text in notices:
        notice(text)
    thinned = chain_plates.Thinned.of(chain)
    with announcing_compile(notice):
        checks = chain_plates.check_plates(check_chain(chain).checks) if thinned.road_model else []
    return [
        *chain_plates.survey_plates(thinned),
        *chain_plates.marginal_plates(thinned),
        *chain_plates.joint_plates(thinned),
        *by_road,
        *chain_plates.trace_plates(thinned),
        *checks,
    ]
