"""`tdabc export` writes a chain's draws as CSV."""

from pathlib import Path

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice, printable, warn


@click.command()
@options.chain_argument
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=options.PATH,
    default="draws.csv",
    show_default=True,
    help="The table to write.",
)
def export(chain_path: Path, output: Path) -> None:
    """Write the draws as CSV, for R or a spreadsheet."""
    from tdabc_cli.models.cautions import cautions_of
    from tdabc_cli.store.export import require_replaceable, write_draws

    require_replaceable(output)
    chain = options.open_chain(chain_path)
    write_draws(chain, output)
    click.echo(printable(str(output)))
    warn(*(caution.text for caution in cautions_of(chain, notice)))
