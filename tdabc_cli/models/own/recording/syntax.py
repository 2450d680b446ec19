"""This module recognises a draw in a function's syntax tree, and says which coordinates are drawn apart."""

import ast
from typing import NamedTuple

from tdabc_cli.models.own.recording import laws

# How a coordinate of `draw_point` is drawn. A DIRECT one is independent too, and is one continuous draw.
ENTANGLED, INDEPENDENT, DIRECT = range(3)

_LOCATION_SCALE: dict[str, float | None] = {"loc": 0.0, "scale": 1.0}
# For each method: its law, its arguments before `size` with their defaults, and the law's a and b.
_METHODS: dict[str, tuple[int, dict[str, float | None], tuple[str | float, str | float]]] = {
    "random": (laws.UNIFORM, {}, (0.0, 1.0)),
    "uniform": (laws.UNIFORM, {"low": 0.0, "high": 1.0}, ("low", "high")),
    "standard_normal": (laws.NORMAL, {}, (0.0, 1.0)),
    "normal": (laws.NORMAL, _LOCATION_SCALE, ("loc", "scale")),
    "laplace": (laws.LAPLACE, _LOCATION_SCALE, ("loc", "scale")),
    "logistic": (laws.LOGISTIC, _LOCATION_SCALE, ("loc", "scale")),
    "lognormal": (laws.LOGNORMAL, {"mean": 0.0, "sigma": 1.0}, ("mean", "sigma")),
    "standard_exponential": (laws.EXPONENTIAL, {}, (1.0, 1.0)),
    "exponential": (laws.EXPONENTIAL, {"scale": 1.0}, (1.0, "scale")),
    "standard_gamma": (laws.GAMMA, {"shape": None}, ("shape", 1.0)),
    "gamma": (laws.GAMMA, {"shape": None, "scale": 1.0}, ("shape", "scale")),
    "beta": (laws.BETA, {"a": None, "b": None}, ("a", "b")),
    "poisson": (laws.POISSON, {"lam": None}, ("lam", 0.0)),
    "binomial": (laws.BINOMIAL, {"n": None, "p": None}, ("n", "p")),
    "geometric": (laws.GEOMETRIC, {"p": None}, ("p", 0.0)),
    "negative_binomial": (laws.NEGATIVE_BINOMIAL, {"n": None, "p": None}, ("n", "p")),
}


class Draw(NamedTuple):
    """This is a draw from a law that can be recorded, with the expressions of its arguments."""

    law: int
    a: ast.expr
    b: ast.expr
    size: ast.expr | None
    folded: tuple[tuple[ast.BinOp, ast.expr], ...] = ()  # each shift or stretch that follows, and its operand


def is_name(node: ast.AST, name: str | None) -> bool:
    """Say whether the node is just this name."""
    return isinstance(node, ast.Name) and node.id == name


def mentions(node: ast.AST, name: str) -> bool:
    """Say whether the name stands anywhere in the node."""
    return any(is_name(inner, name) for inner in ast.walk(node))


def draw_in(node: ast.AST, rng: str, folds: bool) -> Draw | None:
    """Return the draw that an expression is, if it is one. `rng` is the generator's name.

    With `folds`, `mean + sd * rng.normal()` is one normal draw, whose value is the whole expression's.
    """
    match node:
        case ast.Call(func=ast.Attribute(value=owner, attr=method)) if is_name(owner, rng):
            return _called(node, method) if method in _METHODS else None
        case ast.BinOp(left=left, op=op, right=right) if folds:
            if not mentions(right, rng):
                return _folded(draw_in(left, rng, folds), node, right)
            if not mentions(left, rng) and isinstance(op, ast.Add | ast.Mult):
                return _folded(draw_in(right, rng, folds), node, left)
    return None


def _called(node: ast.Call, method: str) -> Draw | None:
    law, defaults, slots = _METHODS[method]
    names = [*defaults, "size"]
    given = {name: ast.Constant(value) for name, value in defaults.items() if value is not None} | {
        **dict(zip(names, node.args, strict=False)),
        **{str(keyword.arg): keyword.value for keyword in node.keywords},
    }
    if len(node.args) > len(names) or not set(defaults) <= set(given) <= set(names):
        return None
    if any(isinstance(argument, ast.Starred) for argument in node.args):
        return None
    a, b = (given[slot] if isinstance(slot, str) else ast.Constant(slot) for slot in slots)
    size = given.get("size")
    return Draw(law, a, b, None if isinstance(size, ast.Constant) and size.value is None else size)


def _folded(draw: Draw | None, node: ast.BinOp, operand: ast.expr) -> Draw | None:
    if draw is None or draw.size is not None:
        return None
    stretches, shifts = isinstance(node.op, ast.Mult | ast.Div), isinstance(node.op, ast.Add | ast.Sub)
    has_location = draw.law <= laws.LOGISTIC
    has_scale = has_location or draw.law in (laws.EXPONENTIAL, laws.GAMMA)
    keeps_law = (shifts and has_location) or (stretches and has_scale)
    return draw._replace(folded=(*draw.folded, (node, operand))) if keeps_law else None


def coordinate_kinds(definition: ast.FunctionDef | None, coordinates: int) -> list[int]:
    """Say how `draw_point` draws each coordinate. Only assignments and one return can be followed.

    This reads the text, as `log_point_density` shows neither which coordinates are discrete nor, in a
    careless file, where they cannot be.
    """
    returned = _returned(definition) if definition and definition.args.args else None
    if definition is None or returned is None or len(returned) != coordinates:
        return [ENTANGLED] * coordinates
    rng = definition.args.args[0].arg
    # An assignment's expression is shared wherever its name stood, so one draw is one node.
    sources = [{id(node) for node in ast.walk(value) if is_name(node, rng)} for value in returned]
    kinds = []
    for c, value in enumerate(returned):
        draw = draw_in(value, rng, folds=True)
        if not sources[c] or any(sources[c] & other for other in sources[:c] + sources[c + 1 :]):
            kinds.append(ENTANGLED)
        elif draw and draw.law < laws.FIRST_DISCRETE and draw.size is None and len(sources[c]) == 1:
            kinds.append(DIRECT)
        else:
            kinds.append(INDEPENDENT)
    return kinds


def _returned(definition: ast.FunctionDef) -> list[ast.expr] | None:
    """Return the expressions that a function returns, with each variable replaced by its own expression."""
    values: dict[str, ast.expr] = {}
    rng = definition.args.args[0].arg

    class Substitute(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return values.get(node.id, node)

    body = ast.parse(ast.unparse(definition)).body[0].body  # type: ignore[attr-defined]
    nodes = [node for statement in body for node in ast.walk(statement)]
    methods = [n for n in nodes if isinstance(n, ast.Attribute) and is_name(n.value, rng)]
    if sum(is_name(n, rng) for n in nodes) != sum(n.attr != "shuffle" for n in methods):
        return None
    if any(isinstance(node, ast.NamedExpr | ast.comprehension | ast.Lambda | ast.Starred) for node in nodes):
        return None
    for statement in body:
        match statement:
            case ast.Expr(value=ast.Constant()):
                continue
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                values[name] = Substitute().visit(value)
            case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=parts)) if all(
                isinstance(name, ast.Name) for name in names
            ):
                pairs = zip(names, parts, strict=False)
                values |= {ast.unparse(name): Substitute().visit(part) for name, part in pairs}
            case ast.Return(value=ast.expr() as value):
                value = Substitute().visit(value)
                return value.elts if isinstance(value, ast.Tuple | ast.List) else [value]
            case _:
                break
    return None
