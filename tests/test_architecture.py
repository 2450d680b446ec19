"""Imports run one way, and each library is known to one layer."""

import ast

import pytest

from tests.builders import ROOT

PACKAGE = ROOT / "tdabc_cli"
LAYERS = ["__main__", "cli", "api", "figures", "analysis", "sampling", "store", "inputs", "model", "errors"]
HOMES = {"h5py": "store", "h5netcdf": "store", "click": "cli", "rich": "cli", "matplotlib": "figures"}
SOURCES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})


def imported_by(source):
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{source} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def layer_of(source):
    return source.relative_to(PACKAGE).parts[0].removesuffix(".py")


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_uses_only_those_below_it(layer):
    allowed = {*LAYERS[LAYERS.index(layer) :], "__version__"}
    for source in (source for source in SOURCES if layer_of(source) == layer):
        for library, *inside in imported_by(source):
            assert library != "tdabc_cli" or inside[0] in allowed, f"{source} imports {inside[0]}"
            assert HOMES.get(library, layer) == layer, f"{source} imports {library}"


def test_every_source_is_in_a_layer():
    assert set(map(layer_of, SOURCES)) == set(LAYERS)
