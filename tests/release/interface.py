"""Describe the interface as JSON values, and say where it falls short of an earlier description.

scripts/record_release.py ran these functions on each release, and the tests run them on today's code.
"""

import inspect
import re
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Literal, TypeVar, get_args, get_origin

import pandas as pd
import typer

from pipelines.cli import app

REQUIRED = "required"
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def describe(thing):
    """The parameters of what can be called, the keys of a table, the values of a Literal, and else the type."""
    if get_origin(thing) is Literal:
        return {"keys": list(get_args(thing))}
    if isinstance(thing, dict):
        return {"keys": list(thing)}
    if isinstance(thing, type) and issubclass(thing, Exception):
        return {"keys": [base.__name__ for base in thing.__mro__]}  # the names under which it is caught
    if isinstance(thing, property | cached_property) or get_origin(thing) or isinstance(thing, TypeVar):
        return {"type": "object"}  # a computed attribute or an alias of a type, which has only to exist
    if getattr(thing, "_is_protocol", False):
        return {"type": "type"}  # nobody calls it
    if callable(thing):
        return {
            "parameters": [[p.name, p.kind.name, _default(p)] for p in inspect.signature(thing).parameters.values()]
        }
    return {"type": "Path" if isinstance(thing, Path) else type(thing).__name__}


def resolve(path):
    """Return what ``module:name.member`` names. A field of a class need have no value there, and gives None."""
    owner, _, member = path.rpartition(".")
    if ":" in owner:
        bases = resolve_name(owner).__mro__
        if any(member in inspect.get_annotations(base) for base in bases):
            return None
    return resolve_name(path)


def _default(parameter):
    value = parameter.default
    if value is parameter.empty:
        return REQUIRED
    if isinstance(value, str | int | float | tuple | None) or repr(value) == "<factory>":
        return repr(value)
    return f"{type(value).__name__}()"  # an object such as `ReadOptions()` may gain fields, so only its class counts


def breaks(released, thing):
    """Return the ways in which `thing` fails a user of what is described as `released`."""
    if "type" in released:
        kept = released["type"] in [base.__name__ for base in type(thing).__mro__]
        return [] if kept else [f"it is no longer a {released['type']}"]
    today = describe(thing)
    if today.keys() != released.keys():
        return ["it is another kind of thing"]
    if "keys" in released:
        return [f"{key} is gone" for key in released["keys"] if key not in today["keys"]]
    return list(_parameter_breaks(released["parameters"], today["parameters"]))


def _parameter_breaks(released, today):
    found = {name: (place, kind, default) for place, (name, kind, default) in enumerate(today)}
    for place, (name, kind, default) in enumerate(released):
        if name not in found:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = found.pop(name)
        if new_kind != kind and (new_kind != "POSITIONAL_OR_KEYWORD" or kind in VARIADIC):
            yield f"{name} is now {new_kind}"
        elif kind in BY_POSITION and new_place != place:
            yield f"{name} has moved"
        if default not in (REQUIRED, new_default):
            yield f"{name} no longer defaults to {default}"
    for name, (_, kind, default) in found.items():
        if default == REQUIRED and kind not in VARIADIC:
            yield f"{name} is new and required"


def describe_commands():
    """Return ``{"ecgsift train": {"--split": {...}, ...}, ...}``. The positional argument is called ``PATH``."""

    def walk(name, command):
        context = typer.Context(command)
        yield name, {flag: _describe_flag(p, context) for p in command.params for flag in _flags(p)}
        for word, child in getattr(command, "commands", {}).items():
            yield from walk(f"{name} {word}", child)

    return dict(walk("ecgsift", typer.main.get_command(app)))


def _flags(parameter):
    return parameter.opts if parameter.param_type_name == "option" else [parameter.metavar]


def _describe_flag(parameter, context):
    # Typer's versions keep the choices in different places, but all show them in the help, as <a|b> or [a|b].
    usage, _ = parameter.get_help_record(context) or ("", "")
    choices = re.search(r"[<\[]([\w-]+(?:\|[\w-]+)+)[>\]]", usage)
    several = parameter.multiple or parameter.nargs == -1
    default = parameter.default
    return {
        "takes": "nothing" if getattr(parameter, "is_flag", False) else "several" if several else "one",
        "default": REQUIRED if parameter.required else getattr(default, "as_posix", lambda: default)(),
        "choices": choices[1].split("|") if choices else None,
    }


def command_breaks(released, today):
    """Return the command lines that the release accepted, and that today's command refuses or reads otherwise."""
    found = [f"{flag} is new and required" for flag in today.keys() - released if today[flag]["default"] == REQUIRED]
    for flag, old in released.items():
        if (new := today.get(flag)) is None:
            found.append(f"{flag} is gone")
            continue
        if new["takes"] != old["takes"] and (old["takes"], new["takes"]) != ("one", "several"):
            found.append(f"{flag} now takes {new['takes']}")
        if old["default"] not in (REQUIRED, new["default"]):
            found.append(f"{flag} no longer defaults to {old['default']}")
        if new["choices"] and not (old["choices"] and set(old["choices"]) <= set(new["choices"])):
            found.append(f"{flag} now accepts only {', '.join(new['choices'])}")
    return found


def describe_files(folder):
    """Return the files under a folder, with the columns of those that are tables."""
    return {
        path.relative_to(folder).as_posix(): list(pd.read_csv(path)) if path.suffix == ".csv" else None
        for path in sorted(Path(folder).rglob("*"))
        if path.is_file() and path.stat().st_size
    }


def file_breaks(released, folder):
    """Return the released files that the folder lacks, or whose released columns do not come first."""
    today = describe_files(folder)
    return [
        name
        for name, columns in released.items()
        if name not in today or (columns and today[name][: len(columns)] != columns)
    ]


def flattened(content, prefix=""):
    """Return nested dictionaries as one, with keys such as ``beat_counts.N``."""
    flat = {}
    for key, value in content.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def key_paths(content):
    """Return the keys of a dictionary and of those inside it."""
    return list(content | flattened(content))
