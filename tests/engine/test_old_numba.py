"""Compiled code keeps to what the oldest Numba that is declared can compile. `make test-oldest` proves it."""

import ast

from tests.builders import ROOT

COMPILING = {"kernel", "routine", "inline", "macro", "allocating", "njit"}


def is_compiled(node):
    decorators = (part for decorator in getattr(node, "decorator_list", ()) for part in ast.walk(decorator))
    return any(getattr(part, "id", getattr(part, "attr", "")) in COMPILING for part in decorators)


def new_axes(source):
    """The lines of compiled code that index with None, which before Numba 0.65 needs reference counting."""
    return [
        node.lineno
        for function in filter(is_compiled, ast.walk(ast.parse(source)))
        for statement in function.body
        for node in ast.walk(statement)
        if isinstance(node, ast.Subscript)
        and {"None", "np.newaxis"} & set(map(ast.unparse, getattr(node.slice, "elts", [node.slice])))
    ]


def test_the_search_finds_new_axes_in_compiled_code_alone():
    body = "def f(x):\n    g(x[None])\n    g(x[0])\n    return x[:, np.newaxis]"
    assert new_axes(f"@inline\n{body}") == new_axes(f"@numba.njit(nogil=True)\n{body}") == [3, 5]
    assert new_axes(body) == []


def test_no_compiled_code_indexes_with_none():
    sources = (ROOT / "tdabc_cli").rglob("*.py")
    found = [f"{path}:{line}" for path in sources for line in new_axes(path.read_text(encoding="utf-8"))]
    assert not found, "Numba 0.61 to 0.64 cannot compile array[None] here: copy in a loop"
