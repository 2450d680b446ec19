"""Everything that a report says of a chain, before it is laid out."""

from dataclasses import dataclass, replace

from tdabc_cli.analysis.check.verdict import Fit, check_chain
from tdabc_cli.analysis.convergence import Diagnosis, diagnose_draws
from tdabc_cli.analysis.convergence_tables import diagnosis_tables
from tdabc_cli.analysis.summary import summarize_chain, summary_table
from tdabc_cli.analysis.table import Table
from tdabc_cli.figures import chain_plates
from tdabc_cli.figures.latent_plates import latent_plates
from tdabc_cli.figures.report.answer import Answer, general_answer, road_answer
from tdabc_cli.figures.style import Plate
from tdabc_cli.store.chain import Chain

_ANSWER_DRAWS, _ANSWER_VALUES = 200_000, 4_000_000  # of one parameter, and of all
_JOINT_PANELS = 12


@dataclass(frozen=True)
class Verdict:
    question: str
    passed: bool
    plainly: str
    details: list[str]


@dataclass(frozen=True)
class Captioned:
    title: str
    caption: str
    table: Table


@dataclass(frozen=True)
class Findings:
    answer: Answer
    verdicts: list[Verdict]
    warnings: list[str]
    tables: list[Captioned]
    plates: list[Plate]
    notes: list[str]  # on figures that are left out


def findings_of(chain: Chain) -> Findings:
    """The verdicts and tables are those of `diagnose`, `check` and `summarize`."""
    summary = summarize_chain(chain)
    diagnosis = diagnose_draws((name, chain[name]) for name in chain.names)
    thinned = chain_plates.Thinned.of(chain)
    fit = check_chain(chain) if thinned.road_model else None
    if thinned.road_model:
        count = min(_ANSWER_DRAWS, _ANSWER_VALUES // len(thinned.road_model.survey.groups))
        answer = road_answer(thinned.road_model, chain.road_draws(count))
    else:
        source = "a model file" if chain.config else "a file that holds only draws"
        answer = general_answer(summary, chain.units, f"From {source}, so the parameters go by their names.")
    estimates = Captioned(
        "Estimates",
        "low to high is the central 95% interval, and hpd_low to hpd_high the shortest. mcse is the mean's "
        "Monte Carlo error, and ess the effective number of draws.",
        summary_table({"": summary}, {"": chain.units}),
    )
    by_road, notes = latent_plates(chain)
    plates = [
        *chain_plates.survey_plates(thinned),
        *chain_plates.marginal_plates(thinned),
        *chain_plates.joint_plates(thinned, _JOINT_PANELS),
        *by_road[:1],
        *(chain_plates.check_plates(fit.checks) if fit else []),
        *chain_plates.trace_plates(thinned, chain_plates.TRACES_A_PAGE),
    ]
    return Findings(
        answer=answer,
        verdicts=[*_finished(chain), _converged(diagnosis), *([_fits(fit)] if fit else [])],
        warnings=[*(chain.notices if chain.finished else ()), *(fit.prior_notes if fit else ())],
        tables=[estimates, _convergence_table(diagnosis, chain), *(_fit_tables(fit) if fit else [])],
        plates=plates,
        notes=notes,
    )


def _finished(chain: Chain) -> list[Verdict]:
    plainly = "The run has not finished, so these figures may still change."
    return [] if chain.finished else [Verdict("Is the run complete?", False, plainly, list(chain.notices))]


def _converged(diagnosis: Diagnosis) -> Verdict:
    plainly = (
        "Running it again would give much the same figures."
        if diagnosis.converged
        else "The calculation has not settled, so running it again could give different figures."
    )
    return Verdict("Has the calculation settled?", diagnosis.converged, plainly, [diagnosis.verdict])


def _fits(fit: Fit) -> Verdict:
    plainly = (
        "None of the checks finds a conflict between the two."
        if fit.fits
        else "The model does not explain all of the survey, so the figures may be biased."
    )
    return Verdict("Does the model match the survey?", fit.fits, plainly, [fit.verdict, *fit.remedies])


def _convergence_table(diagnosis: Diagnosis, chain: Chain) -> Captioned:
    caption = (
        "rhat is near 1 when the chains agree. ess counts effective draws. Each z is Geweke's test of one "
        "chain for a drift, and is seldom beyond ±3 without one."
    )
    return Captioned("Convergence", caption, diagnosis_tables(diagnosis, chain, "spectral")[0])


def _fit_tables(fit: Fit) -> list[Captioned]:
    checks, roads = replace(fit, checks=sorted(fit.checks, key=lambda check: check.fits)).tables()
    return [
        Captioned(
            "Model checks", "Misfits come first. low to high holds 95% of the simulated surveys.", checks
        ),
        Captioned("The most surprising roads", "1 is present, 0 absent, and a dot not sampled.", roads),
    ]
