"""Arguments and options that several commands share."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tdabc_cli.cli.terminal import notice, warn

if TYPE_CHECKING:
    from tdabc_cli.config import Config
    from tdabc_cli.store.chain import Chain


class _UserPath(click.Path):
    """Take `new/../a.csv` for a.csv. Else it would pass for absent, and be replaced once `new` was made."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = super().convert(value, param, ctx)
        real = os.path.realpath(path)
        return Path(os.fsdecode(real)) if os.path.exists(real) and not os.path.exists(path) else path  # noqa: PTH110


FORMATS = ("table", "json", "csv", "markdown", "latex")
DEFAULT_CHAIN = Path("chain.h5")
PATH = _UserPath(path_type=Path)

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
truth_option = click.option(
    "--truth",
    metavar="FILE|prior",
    required=True,
    help="The true values: a YAML file, a chain file (its medians), or `prior` to draw them.",
)
folder_option = click.option(
    "-o", "--output", metavar="DIR", type=PATH, required=True, help="The folder to write."
)
jobs_option = click.option("--jobs", type=click.IntRange(min=1), help="Cores to use.  [default: all]")
quiet_option = click.option("--quiet", is_flag=True, help="Print only warnings and errors.")


def open_chain(path: Path) -> "Chain":
    """Load the CHAIN argument, and say if its run is unfinished."""
    from tdabc_cli.models.kinds import load_chain

    chain = load_chain(path)
    notice(*chain.notices)
    return chain


def open_config(path: Path, overrides: tuple[str, ...]) -> "Config":
    """Load the CONFIG argument, and warn of likely slips."""
    from tdabc_cli.models.kinds import load_config

    config = load_config(path, overrides)
    warn(*config.notices, *config.cautions)
    return config
