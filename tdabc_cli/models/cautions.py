"""Work out, in one place, every reason to doubt what is made from a chain."""

from collections.abc import Callable
from dataclasses import replace

from tdabc_cli.diagnostics.convergence import Diagnosis, screen_draws
from tdabc_cli.diagnostics.fit import Fit
from tdabc_cli.models.audit import audit_draws
from tdabc_cli.models.sensitivity import sensitivity_notes
from tdabc_cli.results import Caution
from tdabc_cli.store.chain import Chain

_AUDIT_DRAWS = 500  # a chain
_PRIOR_DRAWS, _PRIOR_VALUES = 8_000, 2_000_000  # of one parameter, and of all


def cautions_of(chain: Chain, on_notice: Callable[[str], None] = lambda text: None) -> list[Caution]:
    """List a chain's cautions, the gravest first: those that its run stored, or else worked out now.

    `on_notice` is told if anything has to be compiled.
    """
    if chain.stored_cautions is not None:
        return list(chain.stored_cautions)
    if chain.model is None:
        return assess(chain)

    from tdabc_cli.engine.jit import announcing_compile

    with announcing_compile(on_notice):
        return assess(chain)


def assess(chain: Chain) -> list[Caution]:
    """Work out a chain's cautions by the quickest tests that settle them."""
    diagnosis = audited(screen_draws(chain.names, chain.values, chain.chains * chain.draws), chain)
    fit = chain.model.quick_check(chain) if chain.model else None
    return gather(chain, diagnosis, fit, prior_notes(chain))


def gather(chain: Chain, diagnosis: Diagnosis, fit: Fit | None, notes: list[str]) -> list[Caution]:
    """Turn the verdicts on a chain, and the notes on its priors, into its cautions."""
    cautions = []
    if not chain.finished:
        cautions.append(
            Caution("not_converged", "The run has not finished, so its results may still change.")
        )
    if not diagnosis.converged:
        cautions.append(Caution("not_converged", f"{diagnosis.verdict} `tdabc diagnose` gives the details."))
    cautions += _misfit(fit) if fit else [c for c in chain.stored_cautions or () if c.kind == "misfit"]
    cautions += [Caution("prior", note) for note in notes]
    return cautions + [Caution("input", text) for text in (chain.config.cautions if chain.config else ())]


def cautions_after(fit: Fit, chain: Chain) -> list[Caution]:
    """List a chain's cautions, with any misfit in the words of its full check."""
    others = [caution for caution in cautions_of(chain) if caution.kind != "misfit"]
    unsettled = sum(caution.kind == "not_converged" for caution in others)
    return [*others[:unsettled], *_misfit(fit), *others[unsettled:]]


def audited(diagnosis: Diagnosis, chain: Chain) -> Diagnosis:
    """Add to a diagnosis what the chain's model knows: an audit against any likelihood, and its advice."""
    if chain.config is None:
        return diagnosis
    model, step = chain.config.model, chain.step_for(_AUDIT_DRAWS * chain.chains)
    advice = [model.sampling_advice(chain.config.sampler), *model.stuck_sites(chain)]
    diagnosis = replace(diagnosis, last_resort=" ".join(advice))
    audit = audit_draws(model, {name: chain.values(name, step) for name in chain.names})
    if audit is None:
        return diagnosis
    diagnosis = replace(diagnosis, shortfalls=audit.shortfalls)
    if not audit.stuck:
        return diagnosis
    return replace(diagnosis, problems=[audit.problem, *diagnosis.problems], patience=None)


def checked(chain: Chain) -> Fit | None:
    """Run the full checks of a chain's model, if it has any, and add the notes on its priors."""
    fit = chain.model.check(chain) if chain.model else None
    return replace(fit, prior_notes=prior_notes(chain)) if fit else None


def checked_in_passing(chain: Chain) -> Fit | None:
    """Do as `checked` does, unless that would run code that came with the chain."""
    return None if chain.model and chain.model.check_runs_code else checked(chain)


def prior_notes(chain: Chain) -> list[str]:
    """Say where a prior sets a result: what the model knows of flat priors, then what any model's show."""
    if chain.model is None or not chain.names:
        return []
    draws = chain.sample(min(_PRIOR_DRAWS, _PRIOR_VALUES // len(chain.names)))
    sampled = {name: draws[name] for name in chain.names}
    return chain.model.prior_notes(chain) + sensitivity_notes(chain.model, sampled)


def _misfit(fit: Fit | None) -> list[Caution]:
    if fit is None or fit.passed:
        return []
    return [Caution("misfit", f"{fit.verdict} {fit.gravity} `tdabc check` says what to try.")]
