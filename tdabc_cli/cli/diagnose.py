"""`tdabc diagnose` tests convergence."""

import sys
from pathlib import Path

import click

from tdabc_cli.cli import formats, options
from tdabc_cli.cli.terminal import notice
from tdabc_cli.errors import PROBLEM_FOUND


def _window(context: click.Context, option: click.Parameter, value: float) -> float:
    if not (0 < value < 1 or (value > 1 and value.is_integer())):
        raise click.BadParameter(
            f"{value:g} is neither a fraction between 0 and 1 nor a count of draws above 1."
        )
    return value


@click.command()
@options.chain_argument
@click.option(
    "--first",
    default=0.1,
    show_default=True,
    callback=_window,
    help="Geweke's early window: a fraction or a count.",
)
@click.option(
    "--last", default=0.5, show_default=True, callback=_window, help="Geweke's late window, likewise."
)
@click.option(
    "--method",
    type=click.Choice(["spectral", "taper"]),
    default="spectral",
    show_default=True,
    help="The Geweke variance that the verdict uses.",
)
@options.format_option
def diagnose(chain_path: Path, first: float, last: float, method: str, form: str) -> None:
    """Test whether the chains have converged; exit 3 if not."""
    from tdabc_cli.diagnostics.convergence import diagnose_draws
    from tdabc_cli.diagnostics.geweke import Windows
    from tdabc_cli.diagnostics.tables import diagnosis_document, diagnosis_tables
    from tdabc_cli.engine.jit import announcing_compile
    from tdabc_cli.models.cautions import audited

    chain = options.open_chain(chain_path)
    diagnosis = diagnose_draws(((name, chain[name]) for name in chain.names), Windows(first, last), method)
    with announcing_compile(notice):
        diagnosis = audited(diagnosis, chain)
    tables = diagnosis_tables(diagnosis, chain, method)
    formats.show(form, tables, diagnosis_document(diagnosis, chain, method), [diagnosis.verdict])
    if not diagnosis.converged:
        sys.exit(PROBLEM_FOUND)
