"""QRS detectors behind one function, which checks the input, skips gaps and works through long signals in chunks."""

from collections.abc import Callable
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from ecgsift.arrays import Floats, Ints, as_rate, as_signal
from ecgsift.errors import UsageError, unknown
from ecgsift.io.record import Source
from ecgsift.preprocess.chunks import Chunk, split_chunks
from ecgsift.preprocess.gaps import DROPOUT_S, bridge_gaps, find_gaps, in_spans
from ecgsift.threads import map_on_threads

# Each module has `detect(signal, fs)`, for a float64 signal without gaps.
DETECTORS = {
    "default": "ecgsift.qrs.learned",
    "emd": "ecgsift.qrs.emd",
    "emd6": "ecgsift.qrs.emd6",
    "hilbert": "ecgsift.qrs.hilbert",
    "hilbert-adaptive": "ecgsift.qrs.hilbert_adaptive",
    "dom": "ecgsift.qrs.dom",
    "cwt": "ecgsift.qrs.cwt",
}
# These two tables are for comparison. No configuration can name their detectors, so no model rests on one.
PAPER_DETECTORS = {
    "emd-paper": "ecgsift.qrs.paper.emd",
    "emd6-paper": "ecgsift.qrs.paper.emd6",
    "hilbert-paper": "ecgsift.qrs.paper.hilbert",
    "hilbert-adaptive-paper": "ecgsift.qrs.paper.hilbert_adaptive",
    "dom-paper": "ecgsift.qrs.paper.dom",
    "cwt-paper": "ecgsift.qrs.paper.cwt",
}
CONTROLS = {"bandpass": "ecgsift.qrs.bandpass", "bandpass-paper": "ecgsift.qrs.paper.bandpass"}

MIN_FS = 50.0
MIN_SIGNAL_S = 0.5
CHUNK_S = 1800.0
MARGIN_S = 40.0
SEAM_S = 0.15  # two chunks' beats this close together are one beat

Detect = Callable[[Floats, float], Ints]


def detect_beats(signal: ArrayLike, fs: float, method: str = "default") -> Ints:
    """Find the R peaks in one lead.

    Parameters
    ----------
    signal
        Samples in any unit, with any offset and polarity. Missing samples (NaN) and stretches that are constant for a
        second or more are gaps, and hold no beats.
    fs
        Sampling rate in Hz, 50 or more.
    method
        ``default``, or a published detector with our picker: ``emd``, ``emd6``, ``hilbert``, ``hilbert-adaptive``,
        ``dom`` or ``cwt``. With ``-paper`` added, as in ``emd-paper``, it follows its authors' own decision rule.
        ``bandpass`` and ``bandpass-paper`` are the EMD detectors without EMD.

    Returns
    -------
    numpy.ndarray
        The sample index of each beat, in increasing order. Empty if there is under half a second of signal.

    Examples
    --------
    >>> time = np.arange(1000) / 250
    >>> detect_beats(np.exp(-(((time % 1 - 0.5) / 0.02) ** 2)), fs=250).tolist()
    [125, 375, 625, 875]
    """
    values = as_signal(signal)
    return _detect_chunks(lambda start, stop: values[start:stop], len(values), as_rate(fs), method)


def detect_source_beats(source: Source, channel: int, method: str = "default") -> Ints:
    """Find the R peaks in one channel of a recording, as `detect_beats` does, reading it a chunk at a time."""

    def read(start: int, stop: int) -> Floats:
        return as_signal(source.read(start, stop, [channel])[:, 0])

    return _detect_chunks(read, source.n_samples, source.fs, method)


def list_detectors() -> dict[str, str]:
    """Return every name that `detect_beats` takes, with its module."""
    return DETECTORS | PAPER_DETECTORS | CONTROLS


def _detect_chunks(read: Callable[[int, int], Floats], n_samples: int, fs: float, method: str) -> Ints:
    modules = list_detectors()
    if method not in modules:
        raise unknown("detector", method, modules)
    if fs < MIN_FS:
        raise UsageError(f"Beat detection needs at least {MIN_FS:g} Hz, not {fs:g} Hz. Check the sampling rate.")
    detect = import_module(modules[method]).detect

    def detect_chunk(chunk: Chunk) -> Ints:
        return chunk.start + _detect_around_gaps(read(chunk.start, chunk.stop), fs, detect)

    chunks = split_chunks(n_samples, fs, CHUNK_S, MARGIN_S)
    return _join(chunks, map_on_threads(detect_chunk, chunks), SEAM_S * fs)


def _join(chunks: list[Chunk], beats_of_chunks: list[Ints], seam: float) -> Ints:
    """Join the chunks' beats. Each reaches `seam` samples past its part, as two may place a beat on opposite sides."""
    pieces, last_beat = [], -np.inf
    for chunk, beats in zip(chunks, beats_of_chunks, strict=True):
        is_new = beats > max(chunk.keep_start - seam, last_beat + seam)
        kept = beats[is_new & (beats < chunk.keep_stop + seam)]
        pieces.append(kept)
        if len(kept):
            last_beat = kept[-1]
    return np.concatenate(pieces)


def _detect_around_gaps(signal: Floats, fs: float, detect: Detect) -> Ints:
    gaps = find_gaps(signal, fs)
    if len(signal) - np.diff(gaps).sum() < MIN_SIGNAL_S * fs:
        return np.empty(0, dtype=np.int64)
    if not len(gaps):
        return np.asarray(detect(signal, fs), dtype=np.int64)
    kept = _shorten_gaps(len(signal), gaps, round(fs))
    bridged = bridge_gaps(signal[kept], np.searchsorted(kept, gaps))
    return _move_out_of_gaps(kept[detect(bridged, fs)], gaps, len(signal), fs)


def _shorten_gaps(n_samples: int, gaps: Ints, second: int) -> Ints:
    """Return the samples that remain when each gap loses its whole seconds but one.

    The detectors' levels then carry across a gap, and never sink to those of a flat line.
    """
    keep = np.ones(n_samples, dtype=bool)
    for start, stop in gaps[gaps[:, 1] - gaps[:, 0] >= 2 * second]:
        whole_seconds = (stop - start) // second
        keep[start : start + (whole_seconds - 1) * second] = False
    return np.flatnonzero(keep)


def _move_out_of_gaps(beats: Ints, gaps: Ints, n_samples: int, fs: float) -> Ints:
    """Move a beat whose very peak is missing to the nearest sample that is there. Drop one in a longer gap."""
    is_hidden = in_spans(beats, gaps)
    hidden = beats[is_hidden]
    start, stop = gaps[np.searchsorted(gaps[:, 0], hidden, side="right") - 1].T
    nearest = np.where(hidden - start < stop - hidden, start - 1, stop)
    is_moved = (stop - start <= DROPOUT_S * fs) & (nearest >= 0) & (nearest < n_samples)
    return np.union1d(beats[~is_hidden], nearest[is_moved]).astype(np.int64)
