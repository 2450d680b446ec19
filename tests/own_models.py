"""The example model files, whose data are synthetic, and edited copies of them."""

import shutil

from tdabc_cli.models.kinds import load_config
from tests.builders import ROOT

SUM = "    return points[:, 0].sum()"  # the body of the compound Poisson example's simulator


def example(name, *overrides):
    return load_config(ROOT / "configs" / name / "config.yaml", overrides)


def edited(folder, *replacements, name="compound_poisson"):
    """The path of a config for an example, with each (old, new) replaced in its model."""
    shutil.copytree(ROOT / "configs" / name, folder, dirs_exist_ok=True)
    source = (folder / "model.py").read_text()
    for old, new in replacements:
        assert old in source
        source = source.replace(old, new)
    (folder / "model.py").write_text(source)
    return folder / "config.yaml"


def line_holding(folder, text):
    lines = (folder / "model.py").read_text().split("\n")
    return f"model.py, line {next(number for number, line in enumerate(lines, 1) if text in line)}:"
