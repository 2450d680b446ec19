"""A report may show a projection, which is read from the folder that `tdabc project` wrote."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tdabc_cli.errors import InputError
from tdabc_cli.figures.labels import number
from tdabc_cli.results import Cell, ResultTable

# Named here too, as the module that writes them needs the `geo` extra.
_SUMMARY, _PICTURE = "projection.json", "map.png"
_PNG = b"\x89PNG\r\n\x1a\n"


@dataclass(frozen=True)
class Projection:
    """A projection has a map, tables of the area invaded, and the cautions that it was made with."""

    picture: bytes  # PNG
    tables: list[ResultTable]
    cautions: list[str]
    source: str  # a sentence on where its rates came from


def read_projection(folder: Path, chain_path: Path) -> Projection:
    """Read a projection's folder, to be shown beside the chain at `chain_path`."""
    remedy = f"Give --projection the folder that `tdabc project -o` wrote, with {_SUMMARY} and {_PICTURE}."
    if missing := [name for name in (_SUMMARY, _PICTURE) if not (folder / name).is_file()]:
        raise InputError(f"{folder / missing[0]} does not exist. {remedy}")
    picture = (folder / _PICTURE).read_bytes()
    if not picture.startswith(_PNG):
        raise InputError(f"{folder / _PICTURE} is not a PNG picture. {remedy}")
    try:
        summary = json.loads((folder / _SUMMARY).read_bytes())
        tables = _tables(summary["years"])
        cautions = [str(caution["text"]) for caution in summary.get("cautions", ())]
        chain = summary["rates"].get("chain")
        name = Path(chain).name if chain else None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(f"{folder / _SUMMARY} is no projection's summary ({error!r}). {remedy}") from None
    source = f"Its rates are from {name}." if name else "Its rates were typed in."
    if name != chain_path.name:
        cautions.append(f"The map was not made from {chain_path.name}. {source}")
    return Projection(picture, tables, cautions, source)


def _tables(years: dict[str, Any]) -> list[ResultTable]:
    """Tabulate the area invaded, any area saved, and any zones in the last year."""
    caption = "Each is the expected figure, with its very likely range in brackets."
    columns = ["Area (km²)", "Share of the habitat"]
    rows: list[list[Cell]] = [[year, *_cells(found)] for year, found in years.items()]
    tables = [ResultTable(["Year", *columns], rows, title="The habitat invaded", caption=caption)]
    if rows := [[year, *_cells(found["saved"])] for year, found in years.items() if "saved" in found]:
        title = "The habitat saved by the change in arrivals"
        tables.append(ResultTable(["Year", *columns], rows, title=title, caption=caption))
    last = max(years, key=float)
    zones = sorted(years[last].get("zones", {}).items(), key=lambda zone: -(zone[1]["share"] or 0))
    if rows := [[name, _percent(found["probability"]), *_cells(found)] for name, found in zones]:
        columns = ["Zone", "Chance that it is reached", *columns]
        tables.append(ResultTable(columns, rows, title=f"Each zone in {last}", caption=caption))
    return tables


def _cells(found: dict[str, float]) -> tuple[str, str]:
    areas = (number(found[key], 3) for key in ("mean_km2", "low_km2", "high_km2"))
    shares = (_percent(found[key]) for key in ("share", "low_share", "high_share"))
    return "{}\n({} to {})".format(*areas), "-" if found["share"] is None else "{}\n({} to {})".format(
        *shares
    )


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{number(100 * share, 2)}%"
