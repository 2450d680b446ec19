"""`tdabc verify`."""

import sys
from pathlib import Path

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice
from tdabc_cli.errors import PROBLEM_FOUND, InputError


@click.command()
@options.config_argument
@click.option(
    "--trials",
    type=click.IntRange(100, 200_000),
    default=4_000,
    show_default=True,
    help="Draws from the prior for each move. More find smaller errors.",
)
@options.set_option
@options.format_option
def verify(config_path: Path, trials: int, overrides: tuple[str, ...], form: str) -> None:
    """Test a model file and its moves; exit 3 if one is wrong."""
    config = options.open_config(config_path, overrides)

    from tdabc_cli.analysis.verify.verdict import verify_model
    from tdabc_cli.cli.formats import show
    from tdabc_cli.model.config import OwnModel
    from tdabc_cli.model.jit import announcing_compile

    if not isinstance(config.model, OwnModel):
        raise InputError(
            f"{config_path} names no model file, and verify tests those. To test the built-in model's "
            "samplers on your design, use `tdabc study --truth prior`."
        )
    with announcing_compile(notice):
        verification = verify_model(config.model, trials, config.sampler.seed or 0)
    show(form, [verification.table()], verification.document(), verification.remarks())
    if not verification.passed:
        sys.exit(PROBLEM_FOUND)
