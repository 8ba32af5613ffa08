"""Find the error and warning codes that source files declare, wherever the files are.

Many codes need unusual data to provoke, so they are read from the source. A code is text that is

- passed for a parameter or field called `code`, or assigned to `code`;
- a member of an enumeration whose name ends in `Code`; or
- the first of a `(code, message)` pair, in a file that builds errors or warnings.

Codes are grouped by the reply class that carries them, whose name the OpenAPI document fixes.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

UNATTRIBUTED = "unattributed"
"""The group for codes whose declaration doesn't show which class will carry them."""


def declared_codes(sources: Iterable[str]) -> dict[str, list[str]]:
    files = [list(ast.walk(ast.parse(source))) for source in sources]
    everything = [node for nodes in files for node in nodes]
    positions = _positions_of_code(everything)
    constants = {name: x for node in everything for name, x in _assigned(node) if name.isupper()}

    codes = defaultdict(set)
    for nodes in files:
        built = {_carrier(node) for node in nodes} - {None}
        # Any file may raise an error, so errors say least about what its other codes are for.
        likeliest = built - {"Problem"} or built
        usual = next(iter(likeliest)) if len(likeliest) == 1 else UNATTRIBUTED
        for node in nodes:
            for value in _given_as_codes(node, positions, pairs=bool(built)):
                for code in _texts(value, constants):
                    codes[_carrier(node) or usual].add(code)
    return {carrier: sorted(codes[carrier]) for carrier in sorted(codes)}


def _positions_of_code(nodes: list[ast.AST]) -> dict[str, set[int]]:
    """Where each function or class takes its `code`, by its bare name."""
    positions = defaultdict(set)
    classes = {node.name: node for node in nodes if isinstance(node, ast.ClassDef)}
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names = _parameters(node, classes)
            if "code" in names:
                positions[node.name].add(names.index("code"))
    return positions


def _parameters(
    node: ast.FunctionDef | ast.ClassDef, classes: dict[str, ast.ClassDef]
) -> list[str]:
    if isinstance(node, ast.FunctionDef):
        return [each.arg for each in node.args.args if each.arg not in ("self", "cls")]
    for each in node.body:
        if isinstance(each, ast.FunctionDef) and each.name == "__init__":
            return _parameters(each, classes)
    bases = [
        classes[name] for name in map(_name, node.bases) if name in classes.keys() - {node.name}
    ]
    inherited = [name for base in bases for name in _parameters(base, classes)]
    return inherited + [_name(each.target) for each in node.body if isinstance(each, ast.AnnAssign)]


def _carrier(node: ast.AST) -> str | None:
    """The reply class for the error or warning that this node builds or defines."""
    if not isinstance(node, ast.Call | ast.ClassDef):
        return None
    # The first part of the name, for `ProblemError.invalid(...)`.
    name = ast.unparse(node.func).partition(".")[0] if isinstance(node, ast.Call) else node.name
    if name in ("Finding", "Incompatibility", "TreatyWarning", "QuoteWarning"):
        return name
    if name == "RiskWarning":
        return "QuoteWarning"
    return "Problem" if name.endswith("Error") else None


def _given_as_codes(
    node: ast.AST, positions: dict[str, set[int]], *, pairs: bool
) -> Iterator[ast.expr]:
    match node:
        case ast.Call(func=callee, args=arguments, keywords=keywords):
            yield from (each.value for each in keywords if each.arg == "code")
            at = positions.get(_name(callee), ())
            yield from (each for index, each in enumerate(arguments) if index in at)
        case ast.ClassDef(name=name, body=body) if name.endswith("Code"):
            yield from (value for each in body for _, value in _assigned(each))
        case ast.Tuple(elts=[code, message]) if pairs and _is_sentence(message):
            yield code
        case _:
            yield from (value for name, value in _assigned(node) if name == "code")


def _assigned(node: ast.AST) -> Iterator[tuple[str, ast.expr]]:
    match node:
        case ast.Assign(targets=[target], value=value) | ast.AnnAssign(target=target, value=value):
            if value is not None:
                yield _name(target), value


def _texts(node: ast.expr, constants: dict[str, ast.expr]) -> Iterator[str]:
    match constants.get(_name(node), node):
        case ast.Constant(value=str(text)) if re.fullmatch(r"[a-z][a-z0-9_]*", text):
            yield text
        case ast.IfExp(body=first, orelse=second):
            yield from _texts(first, constants)
            yield from _texts(second, constants)


def _is_sentence(node: ast.expr) -> bool:
    if isinstance(node, ast.Constant):
        return " " in str(node.value)
    return isinstance(node, ast.JoinedStr) or _name(node) == "message"


def _name(node: ast.expr) -> str:
    return getattr(node, "id", None) or getattr(node, "attr", "")
