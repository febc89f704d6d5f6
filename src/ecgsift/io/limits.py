"""How large a recording may be and where it may point, and the refusals of what goes further."""

from pathlib import PureWindowsPath

from ecgsift.errors import InputError

# Less than a factor of 1000 apart, so that timestamps fit at most one of s, ms, µs and ns.
MIN_FS, MAX_FS = 40.0, 32768.0
MAX_DAYS = 60
MAX_CHANNELS = 512
MAX_LINE_CHARS = 32_000_000
MAX_TEXT_BYTES = 64 * 2**30
MAX_HEADER_BYTES = 16 * 2**20
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_PACKING = 400  # ECGs shrink up to twentyfold, and files of one repeated value a thousandfold
SMALL_BYTES = 64 * 2**20  # harmless however tightly it is packed
MAX_ARCHIVE_DEPTH = 3
MAX_ENTRIES = 50_000  # files in an archive, objects in an HDF5 file, recordings in any file
MAX_DOCUMENT_BYTES = 512 * 2**20
MAX_XML_ELEMENTS = 2_000_000
MAX_JSON_CONTAINERS = 8_000_000  # Health Auto Export writes an object for each sample
MAX_DEPTH = 64
MAX_WORKBOOK_BYTES = 2**30
MAX_VALUES_IN_MEMORY = 2_000_000_000
MAX_GAP_SAMPLES = 20_000_000

EMPTY = "the file is empty. Export or copy it again."


class Unreadable(InputError):
    """The cause and the fix of a bad file. `open_record` adds the file's path."""


def check_rate(fs: float) -> None:
    if not MIN_FS <= fs <= MAX_FS:
        raise Unreadable(
            f"a sampling rate of {fs:.6g} Hz is outside the limits of {MIN_FS:g} to {MAX_FS:g} Hz. "
            "Check that this is an ECG waveform and that its rate is right, or resample it."
        )


def check_length(n_samples: int, fs: float) -> None:
    if n_samples == 0:
        raise Unreadable("the recording is empty: it holds no samples. Export it again.")
    if n_samples > MAX_DAYS * 86400 * fs:
        raise Unreadable(f"the recording is longer than the limit of {MAX_DAYS} days. Split it.")


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise Unreadable(f"it has {count} channels and the limit is {MAX_CHANNELS}. Export the ECG alone.")


def check_memory(n_values: int) -> None:
    if n_values > MAX_VALUES_IN_MEMORY:
        raise Unreadable(
            f"it has more than {MAX_VALUES_IN_MEMORY:,} values, the limit of what is held in memory. "
            "Split it, or score it as WFDB, EDF or .npy, which are read in pieces."
        )


def check_gaps(missing: float, recorded: int, fs: float, leads: int = 1) -> None:
    """Refuse gaps out of all proportion to the recording: one wrong timestamp must not cost gigabytes."""
    if not missing <= max(MAX_GAP_SAMPLES / leads, 4 * recorded):
        raise Unreadable(
            f"its timestamps jump by {missing / fs / 3600:,.1f} h in all, against {recorded / fs:,.0f} s of samples. "
            "Correct the timestamps, or split the file at the jump."
        )


def check_unpacked(unpacked: int, packed: int) -> None:
    """Refuse content that is larger, in bytes, than the limit, or than a recording of its packed size can be."""
    if unpacked > MAX_UNPACKED_BYTES:
        raise Unreadable(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB. "
            "If you trust it, unpack it yourself, or save the ECG as WFDB or EDF."
        )
    if unpacked > max(SMALL_BYTES, MAX_PACKING * packed):
        raise Unreadable(
            f"it unpacks to more than {SMALL_BYTES >> 20} MiB and over {MAX_PACKING} times its size, which is the "
            "limit. If you trust it, unpack it yourself, or save the ECG without compression."
        )


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise Unreadable(f"its content is nested deeper than the limit of {MAX_DEPTH} levels. Export the ECG alone.")


def check_entries(count: int) -> None:
    if count > MAX_ENTRIES:
        raise Unreadable(f"it has more than the limit of {MAX_ENTRIES:,} entries. Unpack it or split it first.")


def check_document(n_bytes: int) -> None:
    if n_bytes > MAX_DOCUMENT_BYTES:
        raise Unreadable(
            f"it is over the limit of {MAX_DOCUMENT_BYTES >> 20} MiB for XML and JSON. Export a shorter period."
        )


def leaves_folder(name: str) -> bool:
    """Whether a name that a file gives has a root, a drive or a ``..`` in it, with either kind of slash."""
    return any(part == ".." or PureWindowsPath(part).anchor for part in PureWindowsPath(name).parts)
