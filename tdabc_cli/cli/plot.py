"""`tdabc plot` draws the figures of a chain or a study."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice, printable, warn
from tdabc_cli.errors import InputError

if TYPE_CHECKING:
    from tdabc_cli.figures.specs import FigureSpec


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
    specs = _study_specs(chain_path, roads) if is_study else _chain_specs(chain_path, roads)
    output.mkdir(parents=True, exist_ok=True)
    missing: set[str] = set()
    for spec in specs:
        path = output / f"{spec.name}.{form}"
        replace_file(path, render(spec, form, missing))
        click.echo(printable(str(path)))
        if spec.selection:
            notice(f"{path.name}: {spec.selection}")
    if missing and form != "svg":
        warn(
            f"No font here has {' '.join(sorted(missing)[:5])}, so some names show boxes. "
            "Install a Noto Sans font for that script, or use --format svg."
        )


def _study_specs(path: Path, roads: tuple[str, ...]) -> list["FigureSpec"]:
    from tdabc_cli.study.figures import study_figures
    from tdabc_cli.study.folder import StudyFolder

    specs = study_figures(StudyFolder(path))
    if roads:
        raise InputError(f"--road needs a chain file, and {path} is a study's folder.")
    return specs


def _chain_specs(path: Path, roads: tuple[str, ...]) -> list["FigureSpec"]:
    chain = options.open_chain(path)

    from tdabc_cli.engine.jit import announcing_compile
    from tdabc_cli.models.cautions import cautions_after, cautions_of
    from tdabc_cli.report.figures import chain_figures, latent_figures

    by_site, notices = latent_figures(chain, roads)
    notice(*notices)
    with announcing_compile(notice):
        fit = chain.model.check(chain) if chain.model and not chain.model.check_runs_code else None
        warn(*(caution.text for caution in (cautions_after(fit, chain) if fit else cautions_of(chain))))
    return chain_figures(chain, by_site, fit)
