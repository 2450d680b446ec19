"""Everything that a report says of a chain is gathered here, before it is laid out."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tdabc_cli.diagnostics.convergence import Diagnosis, diagnose_draws
from tdabc_cli.diagnostics.fit import Fit
from tdabc_cli.diagnostics.summary import (
    Summary,
    derived_table,
    summarize_chain,
    summarize_derived,
    summary_table,
)
from tdabc_cli.diagnostics.tables import diagnosis_tables
from tdabc_cli.figures.specs import FigureSpec
from tdabc_cli.models.answer import Answer, Estimate, headline
from tdabc_cli.models.cautions import audited, checked_in_passing, gather, prior_notes
from tdabc_cli.report.figures import chain_figures, latent_figures
from tdabc_cli.results import Caution, ResultTable
from tdabc_cli.store.chain import Chain

_MOST_HEADLINES = 6


@dataclass(frozen=True)
class Question:
    """A question has a yes or no for its answer, a plain reading of that, and technical details."""

    question: str
    passed: bool
    plainly: str
    details: list[str]
    remedies: tuple[str, ...] = ()  # in words, with no config keys


@dataclass(frozen=True)
class Findings:
    """The findings are all that the report's template shows of a chain's results."""

    answer: Answer
    verdicts: list[Question]
    warnings: list[str]  # the cautions that no verdict covers
    cautions: list[Caution]
    tables: list[ResultTable]
    figures: list[FigureSpec]
    notes: list[str]  # on figures that are left out


def findings_of(chain: Chain) -> Findings:
    """Gather the verdicts and tables of `diagnose`, `check` and `summarize`, with the model's own answer."""
    summary, model = summarize_chain(chain), chain.model
    diagnosis = audited(diagnose_draws((name, chain[name]) for name in chain.names), chain)
    fit, answer = checked_in_passing(chain), model.answer(chain) if model else None
    cautions = gather(chain, diagnosis, fit, fit.prior_notes if fit else prior_notes(chain))
    uncovered = ("prior", "input") if fit else ("misfit", "prior", "input")
    doubts = [caution.text for caution in cautions if caution.kind in uncovered]
    if answer is None:
        source = model.title if model else "a file that holds only draws"
        answer = general_answer(summary, chain.units, f"From {source}, so the parameters go by their names.")
    estimates = replace(
        summary_table({"": summary}, {"": chain.units}),
        title="Estimates",
        caption="low to high is the central 95% interval, and hpd_low to hpd_high the shortest. mcse is the "
        "mean's Monte Carlo error, and ess the effective number of draws.",
    )
    tables = [estimates, _convergence_table(diagnosis, chain)]
    if derived := summarize_derived(chain):
        tables.insert(1, derived_table({"": derived}))
    if fit:
        tables += replace(fit, checks=sorted(fit.checks, key=lambda check: check.fits)).tables()
    by_site, notes = latent_figures(chain)
    return Findings(
        answer=answer,
        verdicts=[*_finished(chain), _converged(diagnosis), *([_fits(fit)] if fit else [])],
        warnings=[*(chain.notices if chain.finished else ()), *doubts],
        cautions=cautions,
        tables=tables,
        figures=chain_figures(chain, by_site[:1], fit, brief=True),
        notes=notes,
    )


def _finished(chain: Chain) -> list[Question]:
    plainly = "The run has not finished, so these figures may still change."
    return [] if chain.finished else [Question("Is the run complete?", False, plainly, list(chain.notices))]


def _converged(diagnosis: Diagnosis) -> Question:
    plainly = (
        "Running it again would give much the same figures."
        if diagnosis.converged
        else "The calculation has not settled, so running it again could give different figures."
    )
    remedy = (
        "Run it for longer." if diagnosis.patience else "Fit it by another method: a longer run is no cure."
    )
    remedies = () if diagnosis.converged else (remedy,)
    return Question(
        "Has the calculation settled?", diagnosis.converged, plainly, [diagnosis.verdict], remedies
    )


def _fits(fit: Fit) -> Question:
    plainly = (
        "None of the checks finds a conflict between the two."
        if fit.passed
        else f"The model does not explain all of the survey. {fit.gravity}"
    )
    keys = [
        full.removeprefix(plain).strip()
        for plain, full in zip(fit.plain_remedies, fit.remedies, strict=False)
    ]
    details = [
        fit.verdict,
        *filter(None, keys or fit.remedies),
        *(f"Not tested: {why}." for why in fit.skipped),
    ]
    return Question(
        "Does the model match the survey?", fit.passed, plainly, details, tuple(fit.plain_remedies)
    )


def _convergence_table(diagnosis: Diagnosis, chain: Chain) -> ResultTable:
    caption = (
        "rhat is near 1 when the chains agree. ess counts effective draws. Each z is Geweke's test of one "
        "chain for a drift, and is seldom beyond ±3 without one."
    )
    return replace(diagnosis_tables(diagnosis, chain, "spectral")[0], title="Convergence", caption=caption)


def general_answer(summary: Summary, units: Callable[[str], str], subject: str) -> Answer:
    """Headline the first few parameters by name, since their meaning is not known here."""
    finite = [(name, found) for name, found in summary.items() if np.isfinite(found["median"])]
    headlines = [
        headline(name, Estimate(found["median"], found["low"], found["high"]), units(name), digits=3)
        for name, found in finite[:_MOST_HEADLINES]
    ]
    more = [f"The table of estimates has all {len(summary):,} parameters."]
    return Answer(subject, headlines, more if len(summary) > len(headlines) else [])
