"""How large a recording may be, and the refusals of what is larger."""

from ecgsift.errors import InputError

# Less than a factor of 1000 apart, so that timestamps fit at most one of s, ms, µs and ns.
MIN_FS, MAX_FS = 40.0, 32768.0
MAX_DAYS = 60
MAX_CHANNELS = 512
MAX_LINE_CHARS = 32_000_000
MAX_TEXT_BYTES = 64 * 2**30
MAX_HEADER_BYTES = 16 * 2**20
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_WORKBOOK_BYTES = 2**30
MAX_VALUES_IN_MEMORY = 2_000_000_000
MAX_GAP_SAMPLES = 20_000_000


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
