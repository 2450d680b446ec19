"""This module finds what a model file's functions do with their arguments, as far as its text shows."""

import ast
import types
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping


class Usage:
    """This answers questions about a model file from its syntax tree, without running it."""

    def __init__(self, source: str) -> None:
        self._tree = ast.parse(source)
        self._parents = {child: node for node in ast.walk(self._tree) for child in ast.iter_child_nodes(node)}
        bound = Counter(name for node in ast.walk(self._tree) for name in _names_bound(node))
        # A name that is bound twice may not mean its definition.
        self._functions = {
            node.name: node
            for node in self._tree.body
            if isinstance(node, ast.FunctionDef) and bound[node.name] == 1 and not node.decorator_list
        }

    def fields(self, function: str, position: int, callers: tuple[str, ...] = ()) -> dict[str, int] | None:
        """Return the fields of one argument that a function reads, each with a line.

        Calls to the file's other functions are followed. None means that it may read any field.
        """
        definition = self._functions.get(function)
        if definition is None or function in callers or position >= len(_arguments(definition)):
            return None
        found: dict[str, int] = {}
        for node in ast.walk(definition):
            if isinstance(node, ast.Name) and node.id == _arguments(definition)[position]:
                fields = self._fields_at(node, (*callers, function))
                if fields is None:
                    return None
                found = fields | found
        return found

    def assignments_to(self, names: tuple[str, ...]) -> Iterator[tuple[int, str]]:
        """Yield the line and the name, wherever a field of one of these is assigned."""
        for node in ast.walk(self._tree):
            if not (isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store)):
                continue
            if isinstance(node.value, ast.Name) and node.value.id in names:
                yield node.lineno, node.value.id

    def globals_used(self, functions: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
        """Yield the line and dotted parts of each global name in these functions and those they call."""
        definitions = {node.name: node for node in self._tree.body if isinstance(node, ast.FunctionDef)}
        waiting = list(functions)
        while waiting:
            if (definition := definitions.pop(waiting.pop(), None)) is None:
                continue
            local = {name for node in ast.walk(definition) for name in _names_bound(node)}
            for node in (node for statement in definition.body for node in ast.walk(statement)):
                if isinstance(node, ast.Name) and node.id not in local:
                    parts, outer = [node.id], self._parents[node]
                    while isinstance(outer, ast.Attribute):
                        parts, outer = [*parts, outer.attr], self._parents[outer]
                    waiting.append(node.id)
                    yield node.lineno, parts

    def definitions(self, functions: Mapping[str, types.FunctionType]) -> dict[str, ast.FunctionDef]:
        """Return the syntax of each of these functions that a def at the top of the file made."""
        return {
            node.name: node
            for node in self._tree.body
            if isinstance(node, ast.FunctionDef)
            and node.name in functions
            and functions[node.name].__code__.co_firstlineno
            == min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
        }

    def names_read(self) -> set[str]:
        """Return every name whose value is read anywhere in the file."""
        return {n.id for n in ast.walk(self._tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}

    def line_binding(self, name: str) -> int | None:
        """Return the line of the last top-level statement, other than a def, that binds the name."""
        statements = (s for s in reversed(self._tree.body) if not isinstance(s, ast.FunctionDef))
        return next((s.lineno for s in statements for n in ast.walk(s) if name in _names_bound(n)), None)

    def _fields_at(self, name: ast.Name, callers: tuple[str, ...]) -> dict[str, int] | None:
        match self._parents[name]:
            case ast.Attribute(attr=field) | ast.Subscript(slice=ast.Constant(value=str(field))):
                return {field: name.lineno}
            case ast.Call(func=ast.Name(id=helper), args=args) if name in args:
                if not any(isinstance(argument, ast.Starred) for argument in args):
                    return self.fields(helper, args.index(name), callers)
        return None


def _arguments(definition: ast.FunctionDef) -> list[str]:
    return [argument.arg for argument in (*definition.args.posonlyargs, *definition.args.args)]


def _names_bound(node: ast.AST) -> list[str]:
    match node:
        case ast.FunctionDef(name=name) | ast.arg(arg=name) | ast.Name(id=name, ctx=ast.Store()):
            return [name]
        case ast.alias():
            return [node.asname or node.name.partition(".")[0]]
    return []
