"""`tdabc summarize` tabulates the posterior."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tdabc_cli.cli import formats, options
from tdabc_cli.cli.terminal import notice, warn

if TYPE_CHECKING:
    from tdabc_cli.results import Caution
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
    from tdabc_cli.models.cautions import cautions_of

    chains = [options.open_chain(path) for path in dict.fromkeys(chain_paths or [options.DEFAULT_CHAIN])]
    cautions = {chain: cautions_of(chain, notice) for chain in chains}
    show_summaries(cautions, form, prob)
    for chain, found in cautions.items():
        warn(*(f"{chain.path}: {caution.text}" if len(chains) > 1 else caution.text for caution in found))


def show_summaries(
    chains: dict["Chain", list["Caution"]], form: str, prob: float = 0.95, step: int = 1, brief: bool = False
) -> None:
    """Print the summaries of chains, each given with its cautions, from one draw in `step`.

    Intervals have probability `prob`. A `brief` table, of one chain, fits 80 columns.
    """
    from tdabc_cli.diagnostics.summary import (
        brief_table,
        derived_table,
        summarize_chain,
        summarize_derived,
        summary_table,
    )

    summaries = {str(chain.path): summarize_chain(chain, prob, step) for chain in chains}
    derived = {str(chain.path): summarize_derived(chain, prob, step) for chain in chains}
    documents: dict[str, Any] = {}
    for (chain, cautions), (label, summary) in zip(chains.items(), summaries.items(), strict=True):
        parameters = {name: {**figures, "units": chain.units(name)} for name, figures in summary.items()}
        documents[label] = {"parameters": parameters, "prob": prob, "finished": chain.finished}
        documents[label]["cautions"] = [asdict(caution) for caution in cautions]
        if derived[label]:
            documents[label]["derived"] = derived[label]
    first = next(iter(documents.values()))
    document = first | {"files": documents} if len(chains) > 1 else first
    table = summary_table(summaries, {str(chain.path): chain.units for chain in chains})
    key = f"low to high is the equal-tailed {100 * prob:g}% interval, "
    if brief and form == "table":
        table = brief_table(table)
        key += "and ess the effective sample size. `tdabc summarize` gives more."
    else:
        key += (
            "and hpd_low to hpd_high the shortest. mcse is the mean's Monte Carlo error, and ess its "
            "effective sample size."
        )
    more = [derived_table(derived)] if any(derived.values()) and not brief else []
    formats.show(form, [table, *more], document, [key] if form == "table" else [])
