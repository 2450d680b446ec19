"""From a config to its sampler. A method's module is imported only when it is used."""

from tdabc_cli.model.config import Config, OwnModel
from tdabc_cli.sampling.sampler import Sampler


def sampler_for(config: Config) -> Sampler:
    model, settings = config.model, config.sampler
    if isinstance(model, OwnModel):
        from tdabc_cli.sampling.own.rejection import OwnRejection
        from tdabc_cli.sampling.own.sampler import ReversibleJump

        return (
            OwnRejection(model)
            if settings.method == "rejection"
            else ReversibleJump(model, settings.discarded)
        )
    if settings.method == "exact":
        from tdabc_cli.sampling.exact.sampler import Exact

        return Exact(model, settings.discarded)
    if settings.method == "rejection":
        from tdabc_cli.sampling.rejection import Rejection

        return Rejection(model)
    from tdabc_cli.sampling.birth_death.sampler import BirthDeath

    return BirthDeath(model, settings.moves, settings.discarded)
