"""The file that a config's key names."""

import os
from pathlib import Path

from tdabc_cli.inputs.faults import nearest, quoted
from tdabc_cli.inputs.fields import Field
from tdabc_cli.inputs.numerals import parse_number


def named_file(field: Field, folder: Path, wanted: str) -> Path | None:
    """The path, relative to the config's folder, if something is there."""
    name = field.text(wanted)
    if name is None:
        return None
    # Unlike Path's, these two functions never raise, whatever the name holds.
    for spelling in (name, name.replace("\\", "/")):  # the second for a config written on Windows
        path = folder / (os.path.expanduser(spelling) if spelling.startswith("~/") else spelling)  # noqa: PTH111
        if os.path.exists(path) and not path.is_dir():  # noqa: PTH110
            return path
    if not name or parse_number(name) is not None:
        field.refuse(f"give {wanted}")
    elif near := nearest(path.name, _file_names(path.parent)):
        field.refuse(f"there is no such file, but {quoted(near)} is in that folder")
    else:
        field.refuse(
            f"there is no such file, and paths are relative to the config's folder, {folder.absolute()}"
        )
    return None


def _file_names(folder: Path) -> list[str]:
    try:
        return [entry.name for entry in folder.iterdir() if entry.is_file()]
    except (OSError, ValueError):
        return []
