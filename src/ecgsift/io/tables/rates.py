"""A table's sampling rate, where its preamble, its timestamps and the flags may each have a say."""

import math
from collections.abc import Sequence

from ecgsift.io.channels import Request
from ecgsift.io.decoded import NO_GAPS, Gaps
from ecgsift.io.limits import MAX_FS, MIN_FS, Unreadable
from ecgsift.io.tables.columns import Column, is_titled_time, unit_of
from ecgsift.io.tables.spool import Vector, extent
from ecgsift.io.tables.timeline import Timeline, find_trend, fit_timeline
from ecgsift.io.units import seconds_per

_AGREEMENT = 0.01  # a device's clock and its nominal rate differ by less than this
_MAX_SETBACK = 100  # samples; packets that are stamped on arrival overlap by less
_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
_UNIX_S = (1e9, 4e9)  # the years 2001 to 2096
_MAX_GUESSED_FS = 8192.0  # above it, a slow signal in the next larger unit is likelier than an ECG
_MAX_USUAL_FS = 4096.0  # a higher rate from a time without a unit gets a warning
_NOTABLE_STRAY_S = 0.1  # from even spacing; about the width of a QRS complex
_MAX_STRAY_S, _MAX_STRAY_SHARE = 2.0, 0.02  # of the recording; beyond both, no one rate fits
_SCATTERS = 4  # standard deviations of the timestamps, within which two rates cannot be told apart


def stated_rate(rates: Sequence[float], request: Request) -> float | None:
    """Return the one rate in Hz that a file states, if any."""
    if len(rates) > 1 and (request.fs or request.force_fs) is None:
        raise Unreadable(f"it states several sampling rates: {', '.join(f'{r:g}' for r in rates[:8])} Hz. Give --fs.")
    return rates[0] if len(rates) == 1 else None


def follow_clock(times: Vector, column: Column, stated: float | None, request: Request) -> tuple[float | None, Gaps]:
    """Return the file's rate in Hz, if it has one, and its gaps."""
    forced, n_rows = request.force_fs, len(times)

    def give_up(cause: str, fix: str) -> tuple[float | None, Gaps]:
        if (stated or request.fs or forced) is None:
            raise Unreadable(f"the timestamps {cause}. {fix}, or give --fs to take the rows as evenly spaced.")
        request.warn(f"The timestamps {cause}. They are not used: the rows are taken as evenly spaced.")
        return stated, NO_GAPS

    trend, timeline = find_trend(times), fit_timeline(times)
    if trend.falls and (timeline is None or trend.setback > _MAX_SETBACK * timeline.step):
        return give_up(f"run backwards at data row {trend.setback_row + 1:,}", "Sort or split the file")
    if timeline is None:
        return give_up("do not advance", "Export them in full")
    known = 1.0 if column.clock else seconds_per(unit_of(column))
    unit = _guess_unit(timeline.step, extent(times)[0], stated or request.fs or forced) if known is None else ""
    unit_s = known or _UNITS[unit]
    if forced and len(timeline.gaps.rows) and not math.isclose(forced * timeline.step * unit_s, 1, rel_tol=_AGREEMENT):
        timeline = _without_false_gaps(times, timeline, 1 / forced / unit_s)
    fs = 1 / timeline.step / unit_s
    if not (forced or MIN_FS <= fs <= MAX_FS):
        fault = f"low: an ECG needs {MIN_FS:g} Hz" if fs < MIN_FS else f"high: the limit is {MAX_FS:g} Hz"
        return give_up(f"give {fs:.4g} Hz, which is too {fault}", "Check their unit")
    stray_s = timeline.stray / (forced or fs)
    if stray_s > _MAX_STRAY_S and timeline.stray > _MAX_STRAY_SHARE * n_rows:
        return give_up(f"stray up to {stray_s:.3g} s from any one sampling rate", "Resample the signal")
    if stray_s > _NOTABLE_STRAY_S:
        request.warn(f"The timestamps stray up to {stray_s:.2g} s from even spacing; beat times may too.")
    if trend.falls:
        request.warn(
            f"The timestamps step back slightly at {trend.falls:,} rows. The rows are read in the file's order."
        )
    if _drift(round(fs, 0), fs, n_rows) <= timeline.scatter + 1e-3:
        fs = round(fs, 0)  # the timestamps cannot tell it from a whole number
    if forced:
        return stated or fs, timeline.gaps
    if stated is not None:
        return _reconcile(stated, fs, _AGREEMENT + _SCATTERS * timeline.scatter / n_rows, request), timeline.gaps
    if request.fs is not None and _drift(request.fs, fs, n_rows) <= _SCATTERS * timeline.scatter + 0.5:
        return None, timeline.gaps  # --fs sharpens what short or rough timestamps give
    return _warn_of_guesses(fs, column, unit, request), timeline.gaps


def _drift(fs: float, fitted: float, n_rows: int) -> float:
    """Return how many samples two rates drift apart over the whole table."""
    return abs(fs / fitted - 1) * n_rows


def _warn_of_guesses(fs: float, column: Column, guessed_unit: str, request: Request) -> float | None:
    """Return a fitted rate with a warning if it rests on a guess, or None where ``--fs`` overrules the guess."""
    if not is_titled_time(column):
        if request.fs is not None:
            request.warn(f"A column without a title of time rises as if at {fs:.6g} Hz. --fs is used instead.")
            return None
        if guessed_unit:
            request.warn(
                f"A rising column is taken for time in {guessed_unit}, which gives {fs:.6g} Hz; --fs overrules it."
            )
    elif guessed_unit and (guessed_unit != "s" or fs > _MAX_USUAL_FS):
        request.warn(f"The time column has no unit. Only {guessed_unit} gives a possible rate: {fs:.6g} Hz.")
    return fs


def _guess_unit(step: float, earliest: float, expected_fs: float | None) -> str:
    """Return the unit of timestamps that have none: that of Unix time, or else the one that gives a possible rate."""
    rates = {unit: 1 / step / seconds for unit, seconds in _UNITS.items()}
    for unit, seconds in _UNITS.items():
        # A count of µs since power-on reaches such numbers too, but would then give far less than a row a second.
        if _UNIX_S[0] < earliest * seconds < _UNIX_S[1] and rates[unit] > 1:
            return unit
    for unit, fs in rates.items():
        if MIN_FS <= fs <= max(_MAX_GUESSED_FS, 2 * (expected_fs or 0)):
            return unit
    return max((unit for unit in rates if rates[unit] < MIN_FS), key=rates.__getitem__, default="s")


def _without_false_gaps(times: Vector, timeline: Timeline, true_step: float) -> Timeline:
    """A logger that spaces the rows of each packet too closely jumps ahead at the next, although nothing is lost."""
    refitted = fit_timeline(times, true_step)
    return refitted if refitted and len(refitted.gaps.rows) < len(timeline.gaps.rows) else timeline


def _reconcile(stated: float, fitted: float, tolerance: float, request: Request) -> float | None:
    """Return the stated rate if the timestamps bear it out, and else leave the choice to ``--fs``."""
    if math.isclose(stated, fitted, rel_tol=tolerance):
        return stated
    if request.fs is None:
        raise Unreadable(f"it states {stated:.6g} Hz and its timestamps give {fitted:.6g} Hz. Say which with --fs.")
    request.warn(f"The file states {stated:.6g} Hz and its timestamps give {fitted:.6g} Hz; --fs settles it.")
    return None
