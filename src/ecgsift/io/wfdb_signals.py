"""WFDB signal files, decoded from any frame to any other.

`wfdb.rdrecord` cannot read a piece of a record that states no length, restarts format 8 at every piece, and takes
some paths for URLs. The tests check this module against it.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgsift.arrays import Ints
from ecgsift.io.limits import Unreadable
from ecgsift.io.truncation import became_shorter
from ecgsift.io.wfdb_header import Signal

_ALIGNED = {8: "i1", 16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}
_FLAC = (508, 516, 524)
# Bytes and samples in the smallest whole group.
_GROUP = {24: (3, 1), 212: (3, 2), 310: (4, 3), 311: (4, 3)} | {f: (int(t[-1]), 1) for f, t in _ALIGNED.items()}
_BITS = {16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10, 508: 8, 516: 16, 524: 24}
_CHECKPOINT_FRAMES = 2**16


def read_bytes(path: Path, offset: int, count: int) -> np.ndarray:
    raw = np.fromfile(path, np.uint8, count, offset=offset)
    if len(raw) < count:
        raise became_shorter(path)
    return raw


def unpack(raw: np.ndarray, format: int) -> Ints:
    """Decode whole groups of bytes to signed samples."""
    if format in _ALIGNED:
        values = raw.view(_ALIGNED[format])
        return values.astype(np.int32) - 2 ** (_BITS[format] - 1) if format in (80, 160) else values
    a: Ints
    b: Ints
    c: Ints
    parts: list[Ints]
    if format == 212:
        a, b, c = raw.reshape(-1, 3).T.astype(np.int16, order="C")
        parts = [a | b << 8, c | b >> 4 << 8]
    elif format == 24:
        a, b, c = raw.reshape(-1, 3).T.astype(np.int32, order="C")
        parts = [a | b << 8 | c << 16]
    elif format == 310:
        a, b = raw.view("<u2").reshape(-1, 2).T.astype(np.int32, order="C")
        parts = [a >> 1, b >> 1, a >> 11 | b >> 11 << 5]
    else:
        a = raw.view("<i4")
        parts = [a, a >> 10, a >> 20]
    values = np.stack(parts, axis=1).ravel()
    spare = 8 * values.itemsize - _BITS[format]
    return values << spare >> spare  # drops the neighbours' bits and extends the sign


class SignalFile:
    """One file of interleaved signals. `invalid` is the value that marks a missing sample."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        self.path, self.signals = path.absolute(), signals
        self.format, self.offset = signals[0].format, signals[0].offset
        if self.format not in (*_GROUP, *_FLAC) or any(signal.format != self.format for signal in signals):
            raise Unreadable(f"{path.name} has an unknown or mixed WFDB signal format. Correct the header.")
        if not path.is_file():
            raise Unreadable(f"its signal file {path.name} is missing. Put it beside the header.")
        self.invalid = -(2 ** (_BITS[self.format] - 1)) if self.format in _BITS else None
        self.edges = np.cumsum([0, *(signal.per_frame for signal in signals)]).tolist()
        self.size = path.stat().st_size - self.offset
        self.checkpoints = {0: [signal.initial for signal in signals]}
        if self.format in _FLAC:
            self.n_frames = self._count_flac_frames()
        else:
            n_bytes, n_samples = _GROUP[self.format]
            self.n_frames = max(0, self.size) * n_samples // n_bytes // self.edges[-1]

    def read(self, start: int, stop: int) -> list[Ints]:
        """Return each signal's digital samples in these frames, as (frames, samples per frame)."""
        if self.format in _FLAC:
            return self._read_flac(start, stop)
        return self._read_differences(start, stop) if self.format == 8 else self._read_stored(start, stop)

    def _read_differences(self, start: int, stop: int) -> list[Ints]:
        """Sum a piece of format 8 from the nearest level that is known. Two threads may both note the same one."""
        block, skip = divmod(start, _CHECKPOINT_FRAMES)
        for known in range(len(self.checkpoints) - 1, block):
            steps = self._read_stored(known * _CHECKPOINT_FRAMES, (known + 1) * _CHECKPOINT_FRAMES)
            levels = zip(self.checkpoints[known], steps, strict=True)
            self.checkpoints[known + 1] = [level + int(its_steps.sum()) for level, its_steps in levels]
        pairs = zip(self.checkpoints[block], self._read_stored(start - skip, stop), strict=True)
        return [(level + steps.cumsum(dtype=np.int64)).reshape(steps.shape)[skip:] for level, steps in pairs]

    def _read_stored(self, start: int, stop: int) -> list[Ints]:
        n_bytes, n_samples = _GROUP[self.format]
        width = self.edges[-1]
        group, skip = divmod(start * width, n_samples)
        count = (-(-stop * width // n_samples) - group) * n_bytes
        raw = read_bytes(self.path, self.offset + group * n_bytes, min(count, self.size - group * n_bytes))
        if len(raw) < count:  # the last group may be incomplete
            raw = np.pad(raw, (0, count - len(raw)))
        frames = unpack(raw, self.format)[skip : skip + (stop - start) * width].reshape(-1, width)
        return np.split(frames, self.edges[1:-1], axis=1)

    def _damaged(self) -> Unreadable:
        return Unreadable(f"{self.path.name} is truncated, or not the FLAC file its header describes. Copy it again.")

    def _count_flac_frames(self) -> int:
        import soundfile

        if self.path.stat().st_size < 4 or read_bytes(self.path, 0, 4).tobytes() != b"fLaC":
            raise self._damaged()
        try:
            with soundfile.SoundFile(self.path) as file:
                n_frames = max(0, file.frames - self.offset) // self.signals[0].per_frame
                if file.channels != len(self.signals) or len({signal.per_frame for signal in self.signals}) > 1:
                    raise self._damaged()
        except soundfile.SoundFileError:
            raise self._damaged() from None
        if n_frames:
            self._read_flac(n_frames - 1, n_frames)  # fails now, rather than hours in, if the end is missing
        return n_frames

    def _read_flac(self, start: int, stop: int) -> list[Ints]:
        import soundfile

        per_frame = self.signals[0].per_frame
        try:
            with soundfile.SoundFile(self.path) as file:
                file.seek(self.offset + start * per_frame)
                values = file.read((stop - start) * per_frame, "int32", always_2d=True)
                values >>= {"PCM_S8": 24, "PCM_16": 16, "PCM_24": 8}[file.subtype]
        except (soundfile.SoundFileError, KeyError):
            raise self._damaged() from None
        if len(values) != (stop - start) * per_frame:
            raise self._damaged()
        return [column.reshape(-1, per_frame) for column in values.T]
