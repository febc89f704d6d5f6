"""Errors meant for the user: each message names the input, the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class EcgsiftError(Exception):
    """A fault that the commands print without a traceback."""


class InputError(EcgsiftError, ValueError):
    """A recording, data set or model file cannot be used. Exit status 1."""


class UsageError(EcgsiftError, ValueError):
    """An option, argument or configuration value is wrong. Exit status 2."""


class MissingFeature(KeyError):
    """A classifier reads a feature that was not computed."""


def unknown(kind: str, value: object, choices: Iterable[str]) -> UsageError:
    """Build the error for a name that is not among `choices`, suggesting the nearest one."""
    choices = list(choices)
    near = get_close_matches(str(value), choices, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return UsageError(f"Unknown {kind} {value!r}.{hint} Choose from: {', '.join(choices)}.")
