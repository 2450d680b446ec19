"""`tdabc init` writes a starter config and data."""

import os
from pathlib import Path

import click

from tdabc_cli.cli import options
from tdabc_cli.cli.terminal import notice
from tdabc_cli.errors import InputError
from tdabc_cli.wording import shell_word

_PACKAGE = Path(__file__).parent.parent
_SOURCES = {
    "config.yaml": "configs/starter.yaml",
    "synthetic_survey.csv": "data/starter/synthetic_survey.csv",
    "synthetic_spread.csv": "data/synthetic_spread.csv",
}
_MAP_SOURCES = {
    "config.yaml": "configs/starter_map.yaml",
    "synthetic_plots.csv": "data/starter/synthetic_plots.csv",
}
_LAYERS = ("landscape/roads.geojson", "landscape/habitat.geojson")


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.PATH, default=Path())
@click.option("--map", "is_map", is_flag=True, help="Start from plots with coordinates, not transects.")
def init(folder: Path, is_map: bool) -> None:
    """Write a commented config.yaml, and a synthetic survey and landscape."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    sources = _MAP_SOURCES if is_map else _SOURCES
    needed = [*sources, "landscape"] if is_map else list(sources)  # the plots lie beside those roads
    if taken := [folder / name for name in needed if os.path.lexists(folder / name)]:
        raise InputError(*(f"{path} exists, so nothing was written. Name another folder." for path in taken))
    # A wheel carries these files inside the package; a checkout has them beside it.
    root = _PACKAGE / "starter" if (_PACKAGE / "starter").is_dir() else _PACKAGE.parent
    folder.mkdir(parents=True, exist_ok=True)
    for name, source in sources.items():
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(
                (root / source)
                .read_text(encoding="utf-8")
                .replace("../data/starter/", "")
                .replace("../data/", "")
            )
    written = list(sources)
    if not os.path.lexists(folder / "landscape"):  # the user's own is left alone
        (folder / "landscape").mkdir()
        for name in _LAYERS:
            (folder / name).write_bytes((root / "data" / name).read_bytes())
        written += _LAYERS
    notice(f"Wrote {', '.join(written)}. Next: tdabc run {shell_word(folder / 'config.yaml')}")
