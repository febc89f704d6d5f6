"""Other packages' QRS detectors, each called the way its documentation shows."""

import warnings
from importlib.util import find_spec

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.preprocess.gaps import without_gaps

# The package that each comes from.
PEERS = {"sleepecg": "sleepecg", "neurokit2": "neurokit2", "xqrs": "wfdb"}
SLOW_PEERS = ("xqrs",)


def is_installed(peer: str) -> bool:
    return find_spec(PEERS[peer]) is not None


def detect_with_peer(signal: Floats, fs: float, peer: str) -> Ints:
    """Return a peer's beats in a signal in mV. None of them reads NaN, so gaps are bridged first."""
    if not np.isfinite(signal).all():
        signal = without_gaps(signal, fs)
    with warnings.catch_warnings(action="ignore"):
        if peer == "sleepecg":
            from sleepecg import detect_heartbeats

            beats = detect_heartbeats(signal, fs)
        elif peer == "neurokit2":
            from neurokit2 import ecg_clean, ecg_peaks

            beats = ecg_peaks(ecg_clean(signal, sampling_rate=fs), sampling_rate=fs)[1]["ECG_R_Peaks"]
        else:
            from wfdb.processing import xqrs_detect

            beats = xqrs_detect(signal, fs, verbose=False)
    return np.unique(np.asarray(beats, dtype=np.int64))
