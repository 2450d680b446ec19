"""A copy of the simulator, and of each helper that it hands `rng`, is rewritten to record its draws.

A draw is named for its place in the text and the turns of the loops around it, so that it keeps its name when
other draws come and go. Any other use of `rng` gets the generator that the site's seed sets.
"""

import ast
import copy
from collections.abc import Mapping
from itertools import count
from typing import Any

from tdabc_cli.models.own.recording import laws
from tdabc_cli.models.own.recording.syntax import Draw, draw_in, is_name, mentions

RECORDER = "_tdabc_recorder"  # the global name under which the copies find that module


def recording_copies(definitions: Mapping[str, ast.FunctionDef], name: str, folds: bool) -> ast.Module:
    """Return the definitions of the copies. The first is that of the function `name`, whose `rng` leads.

    `folds` is as in `draw_in`. It fails to compile where the expression around a draw is an array.
    """
    copies = _Copies(definitions, name, folds)
    copies.name_of(name, 0, 1 if name == "simulate" else None)
    return ast.fix_missing_locations(ast.Module(list(copies.made.values()), []))


class _Copies:
    def __init__(self, definitions: Mapping[str, ast.FunctionDef], root: str, folds: bool) -> None:
        self.definitions, self.folds, self.places = definitions, folds, count()
        self.made: dict[str, Any] = {}
        self._prefix = f"_{root}_{folds:d}"

    def name_of(self, function: str, rng: int, points: int | None) -> str:
        """Name the copy of a function whose arguments at these positions are the generator and the points."""
        name = f"{self._prefix}_{function}_{rng}_{points}"
        if name not in self.made:
            definition = self.made[name] = copy.deepcopy(self.definitions[function])
            definition.name, definition.decorator_list = name, []
            arguments = [argument.arg for argument in (*definition.args.posonlyargs, *definition.args.args)]
            names = arguments[rng], None if points is None else arguments[points]
            _Rewriter(self, definition, *names).generic_visit(definition)
        return name


class _Rewriter(ast.NodeTransformer):
    def __init__(self, copies: _Copies, definition: ast.FunctionDef, rng: str, points: str | None) -> None:
        self._copies, self._rng = copies, rng
        nodes = list(ast.walk(definition))
        self._locals = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        self._locals |= {n.arg for n in nodes if isinstance(n, ast.arg)}
        self._points, self._labels = points, list[str]()
        self._lengths = {f"len({points})", f"{points}.shape[0]"}
        self._lengths |= {
            ast.unparse(node.targets[0])
            for node in nodes
            if isinstance(node, ast.Assign) and ast.unparse(node.value) in self._lengths
        }

    def visit(self, node: ast.AST) -> Any:
        if draw := draw_in(node, self._rng, self._copies.folds):
            if draw.folded:
                return self._recorded("folded", ast.Constant(draw.law), self._folded_arguments(draw))
            function = "count" if draw.law >= laws.FIRST_DISCRETE else "number"
            arguments = ast.Constant(draw.law), self.visit(draw.a), self.visit(draw.b)
            if draw.size is None:
                return self._recorded(function, *arguments)
            return self._recorded(f"{function}s", *arguments, *self._size(draw))
        return super().visit(node)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        is_read = node.id == self._rng and isinstance(node.ctx, ast.Load)
        return ast.Attribute(node, "held", ast.Load()) if is_read else node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        """Record `rng.random() < p` as the outcome. The uniform number would pin p between two of them."""
        if len(node.ops) == 1 and isinstance(node.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE):
            is_less, right = isinstance(node.ops[0], ast.Lt | ast.LtE), node.comparators[0]
            for side, other, is_below in ((node.left, right, is_less), (right, node.left, not is_less)):
                draw = draw_in(side, self._rng, folds=False)
                if draw and _is_standard_uniform(draw):
                    chance = other if is_below else ast.BinOp(ast.Constant(1), ast.Sub(), other)
                    return self._recorded("happens", self.visit(chance), *self._size(draw))
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        helper = node.func.id if isinstance(node.func, ast.Name) and node.func.id not in self._locals else ""
        rngs, points = (
            [i for i, x in enumerate(node.args) if is_name(x, n)] for n in (self._rng, self._points)
        )
        self.generic_visit(node)
        definition = self._copies.definitions.get(helper)
        if definition and len(rngs) == 1 and not definition.args.vararg:
            if any(isinstance(argument, ast.Starred) for argument in node.args):
                return node
            name = self._copies.name_of(helper, rngs[0], points[0] if points else None)
            node.func, node.args[rngs[0]] = ast.Name(name, ast.Load()), self._here()
        return node

    def visit_For(self, node: ast.For | ast.While) -> Any:
        """Count the loop's turns, and label each by that count or by its point."""
        if not mentions(node, self._rng):
            return node
        place = next(self._copies.places)
        turn, label = f"_turn_{place}", f"_label_{place}"
        points = self._points if isinstance(node, ast.For) and self._is_over_points(node.iter) else None
        body, node.body = node.body, []
        self.generic_visit(node)
        self._labels.append(label)
        counting = ast.parse(f"{label} = {RECORDER}.label_of({points}, {turn}); {turn} += 1").body
        node.body = counting + self.generic_visit(ast.Module(body, [])).body  # type: ignore[attr-defined]
        self._labels.pop()
        return [*ast.parse(f"{turn} = 0").body, node]

    def visit_While(self, node: ast.While) -> Any:
        return self.visit_For(node)

    def _is_over_points(self, items: ast.expr) -> bool:
        match items:
            case ast.Call(func=ast.Name(id="range"), args=[length]):
                return ast.unparse(length) in self._lengths
            case ast.Call(func=ast.Name(id="enumerate" | "zip"), args=[first, *_]):
                return self._is_over_points(first)
            case ast.Subscript(value=whole, slice=ast.Tuple(elts=[ast.Slice(lower=None, step=None), _])):
                return is_name(whole, self._points)
        return is_name(items, self._points)

    def _folded_arguments(self, draw: Draw) -> ast.expr:
        """Return the pair (a, b). Each operand is worked out once and in turn, as it may have an effect."""
        pair: ast.expr = ast.Tuple([self.visit(draw.a), self.visit(draw.b)], ast.Load())
        for node, operand in draw.folded:
            shifts = isinstance(node.op, ast.Add | ast.Sub)
            function = _expression(f"{RECORDER}.{'shifted' if shifts else 'stretched'}")
            amount = ast.BinOp(ast.Constant(0.0 if shifts else 1.0), node.op, operand)
            named = [ast.keyword("pair", pair), ast.keyword("amount", amount)]
            pair = ast.Call(function, [ast.Constant(draw.law)], named[:: -1 if operand is node.left else 1])
        return pair

    def _size(self, draw: Draw) -> tuple[ast.expr, ast.expr]:
        """Return the draw's size, and the points if it has one value for each."""
        if draw.size is None:
            return ast.Constant(None), ast.Constant(None)
        points = self._points if ast.unparse(draw.size) in self._lengths else None
        return self.visit(draw.size), _expression(str(points))

    def _here(self) -> ast.expr:
        labels = ", ".join([str(next(self._copies.places)), *self._labels])
        return _expression(f"{RECORDER}.within({self._rng}, ({labels},))")

    def _recorded(self, function: str, *arguments: ast.expr) -> ast.Call:
        return ast.Call(_expression(f"{RECORDER}.{function}"), [self._here(), *arguments], [])


def _is_standard_uniform(draw: Draw) -> bool:
    ends = [end.value if isinstance(end, ast.Constant) else None for end in (draw.a, draw.b)]
    return draw.law == laws.UNIFORM and ends == [0, 1]


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body
