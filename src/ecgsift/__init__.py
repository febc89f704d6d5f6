"""ECG arrhythmia classification with empirical mode decomposition. A research tool, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecgsift._compat.finder import install as _install_moved_paths

if TYPE_CHECKING:
    from ecgsift.config import Config
    from ecgsift.emd import decompose
    from ecgsift.emd.denoising import denoise
    from ecgsift.errors import EcgsiftError
    from ecgsift.io import Record, read_record, read_records
    from ecgsift.qrs import detect_beats
    from ecgsift.qrs.delineation import delineate
    from ecgsift.result import Result
    from ecgsift.scoring import score, score_all

__version__ = "0.1.0"
__all__ = [
    "Config",
    "EcgsiftError",
    "Record",
    "Result",
    "decompose",
    "delineate",
    "denoise",
    "detect_beats",
    "read_record",
    "read_records",
    "score",
    "score_all",
]

_install_moved_paths()

# Loaded on first use, so that `--help` does not wait for SciPy and Numba.
_HOMES = {
    "Config": "config",
    "EcgsiftError": "errors",
    "Record": "io",
    "Result": "result",
    "decompose": "emd",
    "delineate": "qrs.delineation",
    "denoise": "emd.denoising",
    "detect_beats": "qrs",
    "read_record": "io",
    "read_records": "io",
    "score": "scoring",
    "score_all": "scoring",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ecgsift' has no attribute {name!r}")
    return getattr(import_module(f"ecgsift.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
