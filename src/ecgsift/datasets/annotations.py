"""Reference annotations of a record."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecgsift.arrays import Ints, Strings
from ecgsift.errors import InputError
from ecgsift.labels import AAMI_CLASS


@dataclass(frozen=True, eq=False)
class Annotations:
    """Beats, and spans of (start, stop) samples.

    `atrial_fibrillation` is None when the record has no rhythm annotations, and so says nothing about it. `rhythms`
    has the spans of each rhythm under its WFDB name, such as ``AFIB``; noise that hides the rhythm is ``NOISE``.
    """

    samples: Ints
    symbols: Strings
    flutter: Ints
    atrial_fibrillation: Ints | None = None
    rhythms: dict[str, Ints] = field(default_factory=dict)


def read_annotations(path: Path, annotator: str, n_samples: int) -> Annotations:
    """Read `path`.`annotator`, a WFDB annotation file of a record with `n_samples` samples."""
    import wfdb

    file = Path(f"{path}.{annotator}")
    if not file.is_file():
        raise InputError(f"{file}: the record has no annotation file. Add it, or take the record out of the data set.")
    content = file.read_bytes()
    damaged = InputError(f"{file}: the annotation file is truncated or damaged. Copy or download it again.")
    if len(content) % 2 or not content.endswith(b"\0\0"):
        raise damaged
    try:
        read = wfdb.rdann(str(path.absolute()), annotator)
    except (ValueError, IndexError, KeyError):
        raise damaged from None
    order = np.argsort(read.sample, kind="stable")
    samples, symbols = read.sample[order], np.array(read.symbol, dtype=str)[order]
    notes = np.array([note.rstrip("\0 ") for note in read.aux_note], dtype=str)[order]
    is_beat = np.isin(symbols, list(AAMI_CLASS))
    is_flutter = np.isin(symbols, ["[", "]"])
    is_rhythm = (symbols == "+") & np.char.startswith(notes, "(")
    names = np.char.lstrip(notes[is_rhythm], "(")
    rhythms = {name: _spans(samples[is_rhythm], names == name, n_samples) for name in sorted(set(names.tolist()))}
    # A change of quality with every bit set says that no lead can be read.
    is_quality = symbols == "~"
    if len(hidden := _spans(samples[is_quality], read.subtype[order][is_quality] == -1, n_samples)):
        rhythms.setdefault("NOISE", hidden)
    return Annotations(
        samples[is_beat],
        symbols[is_beat],
        _spans(samples[is_flutter], symbols[is_flutter] == "[", n_samples),
        _spans(samples[is_rhythm], notes[is_rhythm] == "(AFIB", n_samples) if is_rhythm.any() else None,
        rhythms,
    )


def _spans(samples: Ints, switches_on: np.ndarray, n_samples: int) -> Ints:
    changes = np.diff(switches_on, prepend=False, append=False)
    return np.append(samples, n_samples)[changes].reshape(-1, 2)
