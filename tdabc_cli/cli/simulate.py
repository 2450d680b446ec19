"""`tdabc simulate` writes a synthetic survey."""

import secrets
from dataclasses import replace
from pathlib import Path

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice
from tdabc_cli.wording import shell_word


@click.command()
@options.config_argument
@options.truth_option
@options.folder_option
@options.set_option
@click.option("--seed", type=click.IntRange(min=0), help="Of the simulation.  [default: the config's]")
def simulate(
    config_path: Path, truth: str, output: Path, overrides: tuple[str, ...], seed: int | None
) -> None:
    """Write a synthetic survey on the design of CONFIG."""
    config = options.open_config(config_path, overrides)

    import numpy as np

    from tdabc_cli.study.synthetic import write_synthetic
    from tdabc_cli.study.truth import truth_from

    if seed is None:
        seed = secrets.randbits(32) if config.sampler.seed is None else config.sampler.seed
    model, values = config.model.simulate(np.random.default_rng(seed), truth_from(truth, config.model))
    names = write_synthetic(output, replace(config, model=model), values, seed)
    notice(f"Wrote synthetic {', '.join(names)}. Next: tdabc run {shell_word(output / 'config.yaml')}")
