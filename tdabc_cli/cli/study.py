"""`tdabc study` runs a simulation study."""

from functools import partial
from pathlib import Path

import click

from tdabc_cli.cli import formats, options
from tdabc_cli.cli.terminal import notice, progress
from tdabc_cli.errors import TdabcError


@click.command()
@options.config_argument
@options.truth_option
@click.option(
    "--replicates", type=click.IntRange(1, 999_999), required=True, help="How many surveys to simulate."
)
@options.folder_option
@options.set_option
@options.jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Send the replicates to this Dask scheduler.")
@options.quiet_option
@options.format_option
def study(
    config_path: Path,
    truth: str,
    replicates: int,
    output: Path,
    overrides: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    quiet: bool,
    form: str,
) -> None:
    """Simulate surveys, fit each, and tabulate the recovery."""
    config = options.open_config(config_path, overrides)

    from tdabc_cli.engine.cores import available_cores
    from tdabc_cli.engine.jit import announcing_compile
    from tdabc_cli.study.cluster import on_cluster
    from tdabc_cli.study.folder import StudyDesign, StudyFolder
    from tdabc_cli.study.results import StudyResults
    from tdabc_cli.study.runner import on_threads, run_study
    from tdabc_cli.study.truth import truth_from

    design = StudyDesign(config, truth_from(truth, config.model))
    if scheduler:
        dispatch = partial(on_cluster, address=scheduler)
    else:
        dispatch = partial(on_threads, jobs=jobs or available_cores())
    with (
        progress("Replicates", quiet) as on_progress,
        announcing_compile((lambda text: None) if quiet else notice),
    ):
        done = run_study(design, StudyFolder(output), replicates, dispatch, on_progress)
    results = StudyResults(done, from_prior=design.truth is None)
    formats.show(form, [results.table()], results.document(), results.remarks())
    if not results.fitted:
        raise TdabcError(f"Every replicate failed. The first: {done[0].failure}")
