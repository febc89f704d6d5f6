"""One window's intrinsic mode functions, each beside its spectrum."""

import numpy as np

from ecgsift.emd import decompose
from ecgsift.io.record import Source
from ecgsift.preprocess.filters import bandpass, resample
from ecgsift.preprocess.gaps import without_gaps
from ecgsift.report.drawing import PAGE_MM, Drawing, Scale
from ecgsift.report.examples import find_clearest_window
from ecgsift.report.traces import Panel, read_lead
from ecgsift.result import Result
from ecgsift.views.columns import columns_of
from ecgsift.views.words import clock

RATE_HZ = 360
LONGEST_S = 20
_ROW_MM = 9.5
_TICKS_HZ = (0.2, 0.5, 1, 2, 5, 10, 20, 50)


def draw_modes(result: Result, source: Source, channel: int) -> Panel | None:
    """Decompose the clearest window with the recording's label. There is nothing to draw if it is flat or missing."""
    if result.windows.empty:
        return None
    windows = columns_of(result.windows)
    row = find_clearest_window(windows, result.summary["label"])
    start_s = windows["start_s"][row]
    end_s = min(windows["end_s"][row], start_s + LONGEST_S)
    raw = read_lead(source, channel, round(start_s * source.fs), round(end_s * source.fs))
    raw = without_gaps(raw, source.fs)
    if not np.ptp(raw):
        return None
    signal = resample(bandpass(raw, source.fs), source.fs, RATE_HZ)
    imfs, residue = decompose(signal)
    rows = {"Signal": signal, **{f"IMF {i}": imf for i, imf in enumerate(imfs, 1)}, "Residue": residue}

    height = _ROW_MM * len(rows)
    drawing = Drawing(PAGE_MM, height + 8.5, "Intrinsic mode functions of one window and their spectra")
    time = Scale(0, round(end_s - start_s, 1), 13, 133)
    pitch = Scale(np.log(_TICKS_HZ[0]), np.log(70), 139, PAGE_MM - 1)
    drawing.axes(time, Scale(0, 1, height, 0), {t: f"{t:g}" for t in time.ticks(10)}, {})
    drawing.axes(pitch, Scale(0, 1, height, 0), {np.log(hz): f"{hz:g}" for hz in _TICKS_HZ}, {})
    drawing.text("middle name", 73, height + 7.4, "Time in the window (s)")
    drawing.text("middle name", 162, height + 7.4, "Frequency (Hz)")
    hertz = np.fft.rfftfreq(len(signal), 1 / RATE_HZ)
    shown = (hertz >= _TICKS_HZ[0]) & (hertz <= 70)
    x_of_time, x_of_pitch = time(np.arange(len(signal)) / RATE_HZ), pitch(np.log(hertz[shown]))
    powers = np.abs(np.fft.rfft([values - values.mean() for values in rows.values()])[:, shown]) ** 2
    for i, ((name, values), power) in enumerate(zip(rows.items(), powers, strict=True)):
        top, bottom, style = i * _ROW_MM + 0.8, (i + 1) * _ROW_MM - 0.8, "mode" if i else "mode first"
        drawing.text("end name", 11.5, (top + bottom) / 2 + 0.9, name)
        low, high = values.min(), values.max()
        drawing.trace(style, x_of_time, Scale(low, low + (high - low or 1), bottom, top)(values))
        drawing.line(style, x_of_pitch, Scale(0, power.max() or 1, bottom, top)(power))
    return Panel("Empirical mode decomposition", f"{clock(round(start_s))} to {clock(round(end_s))}", drawing)
