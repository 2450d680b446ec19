"""`tdabc run` samples a posterior."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice, progress, warn
from tdabc_cli.errors import InputError

if TYPE_CHECKING:
    from tdabc_cli.results import Caution
    from tdabc_cli.store.chain import Chain


_TABLE_DRAWS = 1_000_000  # the closing table uses no more, so that a run's memory is bounded
_BRIEF_DRAWS = 250_000  # for the terminal, which is only a first look


@click.command()
@options.config_argument
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    default=options.DEFAULT_CHAIN,
    show_default=True,
    help="The chain file.",
)
@options.set_option
@options.jobs_option
@click.option("--resume", is_flag=True, help="Go on with an unfinished run, or extend a finished one.")
@click.option("--force", is_flag=True, help="Replace an existing chain, once the new one is complete.")
@click.option(
    "--dry-run", is_flag=True, help="Check the input, without sampling. With --format csv, print it as read."
)
@options.quiet_option
@options.format_option
def run(
    config_path: Path,
    output: Path,
    overrides: tuple[str, ...],
    jobs: int | None,
    resume: bool,
    force: bool,
    dry_run: bool,
    quiet: bool,
    form: str,
) -> None:
    """Sample the posterior that CONFIG defines."""
    config = options.open_config(config_path, overrides)

    from tdabc_cli.diagnostics.convergence import meets_target
    from tdabc_cli.engine.resume import check_output, find_starting_point
    from tdabc_cli.engine.runner import Run
    from tdabc_cli.models.cautions import assess, cautions_of
    from tdabc_cli.models.description import describe, describe_size
    from tdabc_cli.models.kinds import load_chain, restore_config

    inform = (lambda text: None) if quiet else notice
    inform("\n".join(describe(config)))
    foreseen = config.model.warnings()
    warn(*foreseen)
    if dry_run:
        check_output(output)
        start = find_starting_point(config, output, restore_config, resume, force or not resume)
        try:
            config.model.check_sampler(config.sampler)
        except InputError as error:
            if form != "csv":
                raise
            warn(*error.faults)  # the table helps to find the cause, so it is still printed
        else:
            click.echo(f"The input is valid. {describe_size(start.config)}", err=form == "csv")
        if form == "csv":
            click.echo(config.model.data_csv(), nl=False)
        return
    with progress("Sampling", quiet) as on_progress:
        Run(
            config, output, restore_config, meets_target, resume, force, jobs, inform, on_progress, assess
        ).execute()
    chain = load_chain(output)
    inform(f"{output} holds {chain.chains} x {chain.draws:,} draws.")
    cautions = cautions_of(chain, inform)
    if not quiet:
        _show_summary(chain, cautions, form)
    warn(*(caution.text for caution in cautions if caution.text not in (*foreseen, *config.cautions)))
    _warn_if_short_of_target(chain)


def _show_summary(chain: "Chain", cautions: list["Caution"], form: str) -> None:
    from tdabc_cli.cli.summarize import show_summaries

    if "proposal" in chain.acceptance:
        proposed, accepted = chain.acceptance["proposal"]
        notice(f"Accepted {accepted:,} of {proposed:,} proposals: acceptance rate {accepted / proposed:.3g}.")
    step = chain.step_for(_BRIEF_DRAWS if form == "table" else _TABLE_DRAWS)
    if step > 1:
        notice(f"This table uses one draw in {step}; `tdabc summarize` uses them all.")
    show_summaries({chain: cautions}, form, step=step, brief=True)


def _warn_if_short_of_target(chain: "Chain") -> None:
    from tdabc_cli.diagnostics.convergence import meets_target

    target = chain.config.sampler.target_ess if chain.config else None
    if target and not meets_target(chain, target):
        warn(
            f"The run ended short of sampler.target_ess ({target:,}). Raise sampler.iterations and --resume."
        )
