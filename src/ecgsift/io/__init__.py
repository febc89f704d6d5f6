"""Files to records, and writers."""

from ecgsift.io.discovery import find_recordings, recording_files, recording_name
from ecgsift.io.reading import open_record, read_record
from ecgsift.io.record import Record, Source

__all__ = ["Record", "Source", "find_recordings", "open_record", "read_record", "recording_files", "recording_name"]
