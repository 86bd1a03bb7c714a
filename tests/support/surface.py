"""The public surface as plain data, to record at a release and to hold later code to."""

import argparse
import ast
import dataclasses
import inspect
from pkgutil import resolve_name

from gridgames.experiments.cli import build_parser
from gridgames.games.catalog import GAMES

CALLED = ("__init__", "__call__", "__getitem__")


def arguments(function):
    """Each argument as `name`, `name=default`, `*` or `**`; a `*` also opens the keywords."""
    found = []
    for p in inspect.signature(function).parameters.values():
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            found.append("*args" if p.kind == p.VAR_POSITIONAL else "**")
            continue
        if p.kind == p.KEYWORD_ONLY and not {"*", "*args"} & set(found):
            found.append("*")
        plain = p.default is None or isinstance(p.default, int | float | str)
        default = "" if p.default is p.empty else f"={p.default!r}" if plain else "=..."
        found.append(p.name + default)
    return " ".join(found)


def assigned(kind):
    """The attributes that its methods set on `self`."""
    return {
        node.attr
        for method in vars(kind).values()
        if inspect.isfunction(method) and method.__code__.co_filename == inspect.getfile(kind)
        for node in ast.walk(ast.parse(f"class _:\n{inspect.getsource(method)}"))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", "") == "self"
    }


def members(kind):
    """What a class of ours declares or inherits from ours: methods with their arguments."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gridgames")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names |= {name for base in ours for name in assigned(base)}
    found = {}
    for name in sorted(names):
        if (name.startswith("_") and name not in CALLED) or name.startswith("model_"):
            continue
        value = getattr(kind, name, None)
        routine = inspect.isfunction(value) or inspect.ismethod(value)
        found[name] = arguments(value) if routine else None
    if dataclasses.is_dataclass(kind):
        found["__init__"] = arguments(kind.__init__)
    return found


def signatures(names):
    """By dotted name, a function's arguments, or None for an attribute."""
    found = {}
    for name in names:
        value = resolve_name(name)
        found[name] = arguments(value) if inspect.isfunction(value) else None
        if inspect.isclass(value):
            found |= {f"{name}.{member}": about for member, about in members(value).items()}
    return found


def flags():
    """By command and flag or positional argument, how it is read."""
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {' '.join(action.option_strings) or action.metavar}": [
            type(action).__name__,
            getattr(action.type, "__name__", None),
            action.nargs,
            action.required,
        ]
        for command, parser in commands.choices.items()
        for action in parser._actions
    }


def games():
    """Each built-in game's cases, the default first, and its parameters."""
    return {
        name: {"cases": list(entry.cases), "parameters": list(entry.parameter_class().model_fields)}
        for name, entry in GAMES.items()
    }
