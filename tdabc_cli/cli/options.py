"""Arguments and options that several commands share."""

from pathlib import Path

import click

FORMATS = ("table", "json", "csv", "markdown", "latex")
DEFAULT_CHAIN = Path("chain.h5")
PATH = click.Path(path_type=Path)

chain_argument = click.argument("chain_path", metavar="[CHAIN]", type=PATH, default=DEFAULT_CHAIN)
config_argument = click.argument("config_path", metavar="CONFIG", type=PATH)
format_option = click.option(
    "--format", "form", type=click.Choice(FORMATS), default="table", show_default=True, help="Output format."
)
set_option = click.option(
    "--set",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    help="Override a config key, as in sampler.chains=2. Repeatable.",
)
jobs_option = click.option("--jobs", type=click.IntRange(min=1), help="Cores to use.  [default: all]")
quiet_option = click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
