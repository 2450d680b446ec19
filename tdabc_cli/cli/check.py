"""`tdabc check`."""

import sys
from pathlib import Path

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice
from tdabc_cli.errors import PROBLEM_FOUND


@click.command()
@options.chain_argument
@options.format_option
def check(chain_path: Path, form: str) -> None:
    """Test whether the model fits the survey; exit 3 if not."""
    chain = options.open_chain(chain_path)

    from tdabc_cli.analysis.check.verdict import check_chain
    from tdabc_cli.cli.formats import show
    from tdabc_cli.model.jit import announcing_compile

    with announcing_compile(notice):
        fit = check_chain(chain)
    show(form, fit.tables(), fit.document(), fit.remarks())
    if not fit.fits:
        sys.exit(PROBLEM_FOUND)
