"""`tdabc check` tests the model's fit."""

import sys
from dataclasses import asdict
from pathlib import Path

import click

from tdabc_cli.cli import formats, options
from tdabc_cli.cli.terminal import notice, warn
from tdabc_cli.errors import PROBLEM_FOUND, InputError


@click.command()
@options.chain_argument
@options.format_option
def check(chain_path: Path, form: str) -> None:
    """Test whether the model fits the survey; exit 3 if not."""
    chain = options.open_chain(chain_path)
    model = chain.require_model()

    from tdabc_cli.engine.jit import announcing_compile
    from tdabc_cli.models.cautions import cautions_after, checked

    with announcing_compile(notice):
        if (fit := checked(chain)) is None:
            raise InputError(f"{chain_path} is a chain of {model.title}, which has no checks of its fit.")
        cautions = cautions_after(fit, chain)
    shown = fit.abridged() if form == "table" else fit
    hidden = len(fit.checks) - len(shown.checks)
    more = [f"{hidden:,} more checks pass; --format csv lists them all."] if hidden else []
    document = fit.document() | {"cautions": [asdict(caution) for caution in cautions]}
    formats.show(form, shown.tables(), document, [*more, *fit.remarks()])
    warn(*(caution.text for caution in cautions if caution.kind in ("not_converged", "input")))
    if not fit.passed:
        sys.exit(PROBLEM_FOUND)
