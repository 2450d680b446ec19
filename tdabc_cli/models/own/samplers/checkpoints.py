"""A checkpoint of format 1 has fewer fields and moves than the state of Algorithm 2 has now."""

from tdabc_cli.models.own.samplers.plan import OWN_MOVES, Plan
from tdabc_cli.models.own.samplers.state import State
from tdabc_cli.store.source import Checkpoint

_SITE_MOVES = ("birth", "death", "relocate", "redraw", "resimulate")


def migrated(saved: Checkpoint, blank: State, plan: Plan, move_names: tuple[str, ...]) -> State:
    """Fill a blank state from a checkpoint of format 1.

    Its sites' data came from their seeds alone, so the chain goes on without recording the draws.
    """
    old = saved.state
    for field in old["sites"].dtype.names or ():
        blank.sites[field] = old["sites"][field]
    blank.proposals[:] = old["proposals"][plan.steps["element"]]
    # A user's move may share its name with one of the sampler's, or with a parameter.
    own, first_step = len(plan.moves), OWN_MOVES + len(plan.moves)
    for row, name in enumerate(saved.moves):
        if row < len(_SITE_MOVES):
            blank.tally[move_names.index(name)] = old["tally"][row]
        elif row < len(_SITE_MOVES) + own:
            blank.tally[move_names.index(name, OWN_MOVES)] = old["tally"][row]
        elif name in move_names[first_step:]:
            blank.tally[move_names.index(name, first_step)] = old["tally"][row]
    return blank._replace(theta=old["theta"], points=old["points"], draws=blank.draws[:, :0].copy())
