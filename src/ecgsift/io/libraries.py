"""Calling other libraries' parsers, whose errors, warnings and logs may quote a patient's fields."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from ecgsift.errors import EcgsiftError
from ecgsift.io.limits import Unreadable

_TALKATIVE = ("pydicom", "bioread")


def import_extra(module: str, format: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise Unreadable(f"reading {format} needs {package}. Install it with: pip install 'ecgsift[formats]'") from None


@contextmanager
def parsing(format: str, fix: str = "Copy or export it again.") -> Iterator[None]:
    """Silence a parser, and turn whatever it raises into a refusal that quotes nothing of the file.

    It changes the whole process's warning filters, so it has no place in `Samples.read`, which threads share.
    """
    loggers = {logger: logger.level for logger in map(logging.getLogger, _TALKATIVE)}
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (EcgsiftError, MemoryError):
        raise
    except RecursionError:
        raise Unreadable("its content is nested deeper than the limit. Export the ECG alone.") from None
    except Exception:
        raise Unreadable(f"this is not valid {format}: it is truncated or damaged. {fix}") from None
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)
