"""`tdabc verify` tests a user's model file."""

from pathlib import Path

import click

from tdabc_cli.cli import formats, options
from tdabc_cli.cli.terminal import notice
from tdabc_cli.errors import InputError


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

    from tdabc_cli.engine.jit import announcing_compile

    with announcing_compile(notice):
        verification = config.model.verify(trials, config.sampler.seed or 0)
    if verification is None:
        raise InputError(
            f"{config_path} names no model file, and verify tests those. To test the built-in model's "
            "samplers on your design, use `tdabc study --truth prior`."
        )
    formats.show_verdict(form, verification)
