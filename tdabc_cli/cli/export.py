"""`tdabc export` writes a chain's draws as CSV."""

from pathlib import Path

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice, printable, warn

_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".rds", ".rdata", ".tsv", ".json", ".parquet", ".h5", ".nc", ".gz")


@click.command()
@options.chain_argument
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=options.PATH,
    default="draws.csv",
    show_default=True,
    help="The table to write, or - for standard output.",
)
def export(chain_path: Path, output: Path) -> None:
    """Write the draws as CSV, for R or a spreadsheet."""
    from tdabc_cli.models.cautions import cautions_of
    from tdabc_cli.store.export import require_replaceable, table_blocks, write_draws

    if output == Path("-"):
        chain = options.open_chain(chain_path)
        for block in table_blocks(chain):
            click.echo(block, nl=False)
    else:
        require_replaceable(output)
        chain = options.open_chain(chain_path)
        write_draws(chain, output)
        click.echo(printable(str(output)))
        if output.suffix.lower() in _OTHER_FORMATS:
            warn(f"{output} holds plain CSV, despite its name. End the name in .csv.")
    warn(*(caution.text for caution in cautions_of(chain, notice)))
