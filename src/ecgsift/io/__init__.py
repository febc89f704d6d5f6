"""Files to records, and writers."""

from pathlib import Path

from ecgsift.io.record import Record, Source

__all__ = ["Record", "Source", "open_record", "read_record"]


def read_record(
    path: str | Path, fs: float | None = None, *, lead: str | None = None, units: str | None = None
) -> Record:
    import wfdb

    record = wfdb.rdrecord(str(path).removesuffix(".hea"))
    return Record(record.p_signal, record.fs, tuple(record.sig_name), record.record_name)


def open_record(
    path: str | Path, fs: float | None = None, *, lead: str | None = None, units: str | None = None
) -> Source:
    return read_record(path, fs)
