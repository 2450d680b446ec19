"""`tdabc summarize` tabulates the posterior."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tdabc_cli.cli import formats, options
from tdabc_cli.cli.terminal import warn

if TYPE_CHECKING:
    from tdabc_cli.store.chain import Chain


def _probability(context: click.Context, option: click.Parameter, value: float) -> float:
    if not 0 < value < 1:
        raise click.BadParameter(f"{value:g} is not between 0 and 1; 0.95 gives 95% intervals.")
    return value


@click.command()
@click.argument("chain_paths", metavar="[CHAIN]...", type=options.PATH, nargs=-1)
@click.option(
    "--prob", default=0.95, show_default=True, callback=_probability, help="The intervals' probability."
)
@options.format_option
def summarize(chain_paths: tuple[Path, ...], prob: float, form: str) -> None:
    """Tabulate the posterior of one chain or several."""

    chains = [options.open_chain(path) for path in dict.fromkeys(chain_paths or [options.DEFAULT_CHAIN])]
    show_summaries(chains, form, prob)
    warn(*dict.fromkeys(text for chain in chains if chain.model for text in chain.model.warnings()))


def show_summaries(chains: list["Chain"], form: str, prob: float = 0.95, step: int = 1) -> None:
    """Print the chains' summaries, with intervals of probability `prob`, from one draw in `step`."""
    from tdabc_cli.diagnostics.summary import summarize_chain, summary_table

    summaries = {str(chain.path): summarize_chain(chain, prob, step) for chain in chains}
    documents: dict[str, Any] = {}
    for chain, (label, summary) in zip(chains, summaries.items(), strict=True):
        parameters = {name: {**figures, "units": chain.units(name)} for name, figures in summary.items()}
        documents[label] = {"parameters": parameters, "prob": prob, "finished": chain.finished}
    first = next(iter(documents.values()))
    key = (
        f"low to high is the equal-tailed {100 * prob:g}% interval, and hpd_low to hpd_high the shortest. "
        "mcse is the mean's Monte Carlo error, and ess its effective sample size."
    )
    document = first | {"files": documents} if len(chains) > 1 else first
    units = {str(chain.path): chain.units for chain in chains}
    formats.show(form, [summary_table(summaries, units)], document, [key] if form == "table" else [])
