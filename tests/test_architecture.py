"""Imports run one way, each library is known to one layer, and each kind of model to its own folder."""

import ast

import pytest

from tests.builders import ROOT

PACKAGE = ROOT / "tdabc_cli"
LAYERS = [
    *("__main__", "cli", "api", "report", "study", "projection", "models"),
    *("figures", "diagnostics", "engine", "store", "reading", "config", "results", "wording", "errors"),
]
HOMES = {
    "h5py": {"store"},
    "h5netcdf": {"store"},
    "click": {"cli"},
    "rich": {"cli"},
    "matplotlib": {"figures", "models", "projection", "study"},
}
KINDS = sorted(path.parent.name for path in PACKAGE.glob("models/*/model.py"))
INTERFACE = ["tdabc_cli", "models", "interface", "Model"]
SOURCES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})


def imported_by(source):
    """Each dotted name, and whether it is imported for annotations alone."""
    tree = ast.parse(source.read_text(encoding="utf-8"))
    guards = (
        node for node in tree.body if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    )
    for_types = {statement for guard in guards for statement in guard.body}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name.split("."), node in for_types) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{source} has a relative import"
            yield from (([*node.module.split("."), alias.name], node in for_types) for alias in node.names)


def layer_of(source):
    return source.relative_to(PACKAGE).parts[0].removesuffix(".py")


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_uses_only_those_below_it(layer):
    allowed = {*LAYERS[LAYERS.index(layer) :], "__version__"}
    for source in (source for source in SOURCES if layer_of(source) == layer):
        for name, for_types in imported_by(source):
            if name[0] == "tdabc_cli" and not (name == INTERFACE and for_types):
                assert name[1] in allowed, f"{source} imports {name[1]}"
            assert layer in HOMES.get(name[0], {layer}), f"{source} imports {name[0]}"


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_is_known_only_to_its_folder_and_to_the_place_that_picks_it(kind):
    knowing = {
        source
        for source in SOURCES
        if any(name[:3] == ["tdabc_cli", "models", kind] for name, _ in imported_by(source))
    }
    assert {source for source in knowing if PACKAGE / "models" / kind not in source.parents} == {
        PACKAGE / "models/kinds.py"
    }


def test_every_source_is_in_a_layer():
    assert set(map(layer_of, SOURCES)) == set(LAYERS)
    assert {"invasion", "own"} <= set(KINDS)
