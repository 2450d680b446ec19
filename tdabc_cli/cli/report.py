"""`tdabc report` writes the HTML page."""

import re
from pathlib import Path

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice, printable, warn
from tdabc_cli.errors import InputError

_HTML_START = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype html|html)", re.IGNORECASE)


@click.command()
@options.chain_argument
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=options.PATH,
    default="report.html",
    show_default=True,
    help="The page to write.",
)
@click.option("--species", metavar="NAME", default="", help="The species' name, for the title.")
@click.option(
    "--projection",
    "folder",
    metavar="DIR",
    type=options.PATH,
    help="Add the map and table that `project` wrote there.",
)
def report(chain_path: Path, output: Path, species: str, folder: Path | None) -> None:
    """Write the answer, verdicts and figures as one HTML page."""
    _require_replaceable(output)
    chain = options.open_chain(chain_path)

    from tdabc_cli.engine.jit import announcing_compile
    from tdabc_cli.report.findings import findings_of
    from tdabc_cli.report.page import report_page
    from tdabc_cli.report.projection import read_projection
    from tdabc_cli.store.files import replace_file

    projection = read_projection(folder, chain.path) if folder else None
    output.parent.mkdir(parents=True, exist_ok=True)
    with announcing_compile(notice):
        findings = findings_of(chain)
    replace_file(output, report_page(chain, findings, species.strip(), projection).encode(errors="replace"))
    click.echo(printable(str(output)))
    warn(*(caution.text for caution in findings.cautions))


def _require_replaceable(output: Path) -> None:
    """Refuse to replace all but a page or an empty file, so that `-o chain.h5` cannot cost a run."""
    if not output.exists():
        return
    if output.is_file():
        with output.open("rb") as file:
            start = file.read(1024)
        if not start or _HTML_START.match(start):
            return
    kind = "a folder" if output.is_dir() else "not an HTML page"
    raise InputError(f"{output} is {kind}, and is left as it is. Choose another -o, such as report.html.")
