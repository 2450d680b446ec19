"""`tdabc check` tests the model's fit."""

from pathlib import Path

import click

from tdabc_cli.cli import formats, options
from tdabc_cli.cli.terminal import notice
from tdabc_cli.errors import InputError


@click.command()
@options.chain_argument
@options.format_option
def check(chain_path: Path, form: str) -> None:
    """Test whether the model fits the survey; exit 3 if not."""
    chain = options.open_chain(chain_path)
    model = chain.require_model()

    from tdabc_cli.engine.jit import announcing_compile

    with announcing_compile(notice):
        fit = model.check(chain)
    if fit is None:
        raise InputError(f"{chain_path} is a chain of {model.title}, which has no checks of its fit.")
    formats.show_verdict(form, fit)
