"""Simulated data are written as files that `tdabc run` reads."""

from pathlib import Path
from typing import Any

import yaml

from tdabc_cli.config import Config, Prior
from tdabc_cli.errors import InputError
from tdabc_cli.store.files import replace_file
from tdabc_cli.store.record import settings_of


def write_synthetic(folder: Path, config: Config, truth: dict[str, float], seed: int) -> list[str]:
    """Write the model's data, config.yaml and truth.yaml, replacing no file, and return their names."""
    files = config.model.files()
    settings = settings_of(config)
    named: dict[str, Any] = {Path(name).stem: name for name in files}
    named |= {
        key: {"file": name, **settings[key]}
        for key, name in named.items()
        if isinstance(settings.get(key), dict)
    }
    settings = _without_unset(named | settings | named)
    files["config.yaml"] = _yaml(f"Synthetic data, from `tdabc simulate --seed {seed}`.", settings)
    files["truth.yaml"] = _yaml("The values from which the synthetic data were simulated.", _nested(truth))
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    if taken := [str(folder / name) for name in files if (folder / name).exists()]:
        raise InputError(f"Nothing was written, as these exist: {', '.join(taken)}. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        replace_file(folder / name, text.encode())
    return list(files)


def _without_unset(settings: dict[str, Any]) -> dict[str, Any]:
    """Drop what a config cannot spell out: empty values, and the improper default prior."""
    unset: tuple = (None, {}, Prior("reciprocal").to_plain())
    return {
        key: _without_unset(value) if isinstance(value, dict) else value
        for key, value in settings.items()
        if value not in unset
    }


def _nested(truth: dict[str, float]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for name, value in truth.items():
        variable, indexed, label = name.partition("[")
        if indexed:
            nested.setdefault(variable, {})[label.removesuffix("]")] = value
        else:
            nested[name] = value
    return nested


def _yaml(comment: str, content: dict[str, Any]) -> str:
    text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return f"# {comment}\n{text}"
