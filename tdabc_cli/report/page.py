"""The report is one HTML page. Its template escapes every value, and its images run nothing."""

import base64
import platform
import re
from importlib import metadata

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from tdabc_cli import __version__
from tdabc_cli.figures.specs import FigureSpec
from tdabc_cli.figures.style import render
from tdabc_cli.models.description import describe
from tdabc_cli.report.findings import Findings
from tdabc_cli.report.projection import Projection
from tdabc_cli.store.chain import Chain
from tdabc_cli.store.record import settings_of

_LIBRARIES = ("numpy", "scipy", "numba", "matplotlib")
# A phone leaves these out, so that intervals and verdicts stay on its screen.
_MINOR_COLUMNS = re.compile(r"mean|sd|hpd_low|hpd_high|mcse|ess|expected|p|geweke|z\d+")


def report_page(
    chain: Chain, findings: Findings, species: str = "", projection: Projection | None = None
) -> str:
    """Return the whole page, with its figures drawn and embedded."""
    environment = Environment(
        loader=PackageLoader("tdabc_cli.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(image=_image, png=_png, code=_with_code)
    return environment.get_template("template.html").render(
        name=chain.path.name,
        findings=findings,
        species=species,
        projection=projection,
        minor=_MINOR_COLUMNS.fullmatch,
        description=_description(chain),
        settings=_settings(chain),
        versions=_versions(chain),
    )


def _image(spec: FigureSpec) -> str:
    """Embed a figure as SVG, which prints sharply and lets the browser draw names in any script."""
    return "data:image/svg+xml;base64," + base64.b64encode(render(spec, "svg")).decode()


def _png(content: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(content).decode()


def _with_code(text: str) -> Markup:
    """Escape a message, and set what it has in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _description(chain: Chain) -> list[tuple[str, str]]:
    parts = (line.partition(":") for line in (describe(chain.config) if chain.config else ()))
    facts = [(label, "; ".join(map(str.strip, text.splitlines()))) for label, _, text in parts]
    draws = f"{chain.draws:,} in each of {chain.chains:,} chains" if chain.chains > 1 else f"{chain.draws:,}"
    return [*facts, ("Draws", draws)]


def _settings(chain: Chain) -> str:
    if chain.config is None:
        return ""
    settings = settings_of(chain.config)
    return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=None)


def _versions(chain: Chain) -> list[tuple[str, str]]:
    libraries = ", ".join(f"{library} {metadata.version(library)}" for library in _LIBRARIES)
    return [
        ("Sampled by", f"tdabc {chain.version}" if chain.version else "another program"),
        ("Reported by", f"tdabc {__version__}, with Python {platform.python_version()}, {libraries}"),
    ]
