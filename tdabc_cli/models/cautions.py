"""Work out, in one place, every reason to doubt what is made from a chain."""

from tdabc_cli.results import Caution
from tdabc_cli.store.chain import Chain


def cautions_of(chain: Chain) -> list[Caution]:
    """List a chain's cautions, the gravest first."""
    return [Caution("prior", text) for text in (chain.model.warnings() if chain.model else ())]
