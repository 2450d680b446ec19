"""`--set KEY=VALUE`: changes to a config's tree before it is read."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.yaml.tree import MAX_DEPTH, Node, parse_yaml, tree_from_plain
from tdabc_cli.wording import quoted

KeyPath = tuple[str, ...]

_OPTION = "--set "
_TABLES = ("survey", "spread", "sites", "extra", "plots")  # a file's name is short for {file: NAME}
_PART = r'"[^"]*"|\'[^\']*\'|[^.=]*'
_ASSIGNMENT = re.compile(r"""((?:(?<![^.])(?:"[^"]*"|'[^']*')|[^=])*+)=(.*)""", re.DOTALL)


@dataclass(frozen=True)
class OverrideRules:
    """What overriding needs to know about one form of config."""

    # The plain value that an absent key stands for, given the tree so far, or None.
    default_at: Callable[[KeyPath, Node], object]
    # Sections whose keys are users' names and so may hold dots, each with the keys that may follow a name.
    # A section's path may have wildcards.
    named_sections: Mapping[KeyPath, Collection[str]]


def apply_override(root: Node, override: str, rules: OverrideRules, faults: Faults) -> Node:
    """Return the tree with one KEY=VALUE applied. The given tree is not changed."""
    place = Place(_OPTION + quoted(override))
    match = _ASSIGNMENT.fullmatch(override)
    path = _key_path(match[1].strip(), rules) if match else ()
    if not match or not all(path) or len(path) > MAX_DEPTH:
        faults.add(place, "is not KEY=VALUE; write it as in sampler.chains=2")
    elif not match[2].strip():
        faults.add(place, "has no value; give one, or null for the default")
    elif value := parse_yaml(match[2], place, faults):
        return _assigned(root, path, value, rules, faults)
    return root


def node_at(root: Node, path: KeyPath) -> Node | None:
    """Return the node at a path of keys, or None if it is absent or null."""
    node: Node | None = root
    for key in path:
        node = node.value.get(key) if node and isinstance(node.value, dict) else None
    return None if node is None or node.is_null else node


def _key_path(key: str, rules: OverrideRules) -> KeyPath:
    written = re.findall(rf"(?:^|\.)({_PART})(?=\.|$)", key)
    path = tuple(part[1:-1] if re.fullmatch(r"\".*\"|'.*'", part) else part for part in written)
    if ".".join(written) != key:
        return ()
    for section, following in rules.named_sections.items():
        rest = path[len(section) :]
        if all(map(fnmatchcase, path, section)) and len(rest) > 1:
            tail = rest[-1:] if rest[-1] in following else ()
            return (*path[: len(section)], ".".join(rest[: len(rest) - len(tail)]), *tail)
    return path


def _assigned(root: Node, path: KeyPath, value: Node, rules: OverrideRules, faults: Faults) -> Node:
    """Rebuild the mappings from the key up, as an alias may share them with other keys."""
    place = value.place
    for depth in reversed(range(len(path))):
        parent = node_at(root, path[:depth]) or _default(root, path[:depth], place, rules, faults)
        if depth == 1 and path[0] in _TABLES and isinstance(parent.value, str):
            parent = Node({"file": parent}, parent.place)
        if not isinstance(parent.value, dict):
            above = ".".join(path[:depth]) or "the config"
            faults.add(place, f"{above} has no keys to set; replace it whole, as in KEY={{key: value, ...}}")
            return root
        kept = _without_old_arguments(parent.value, value) if path[depth] == "dist" else parent.value
        value = Node({**kept, path[depth]: value}, parent.place)
    return value


def _default(root: Node, path: KeyPath, place: Place, rules: OverrideRules, faults: Faults) -> Node:
    default = rules.default_at(path, root)
    if isinstance(default, Node):
        return default if isinstance(default.value, dict) else Node({}, place)
    # Not placed at the option itself, which would mark these values as the user's own.
    tree = tree_from_plain(default, Place("the default"), faults)
    return Node(tree.value if tree and isinstance(tree.value, dict) else {}, place)


def _without_old_arguments(prior: dict[str, Node], dist: Node) -> dict[str, Node]:
    """Keep, if the distribution changes, only the arguments that overrides gave, in whatever order."""
    if "dist" not in prior or prior["dist"].value == dist.value:
        return prior
    return {key: node for key, node in prior.items() if node.place.source.startswith(_OPTION)}
