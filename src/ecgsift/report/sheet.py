"""The usual twelve-lead sheet: three rows of four leads that follow each other in time, and a rhythm strip."""

import numpy as np

from ecgsift.io.leads import find_lead
from ecgsift.io.record import Source
from ecgsift.report.traces import MM_PER_S, Panel, choose_gain, draw_calibration, draw_paper, label_beats, read_steady
from ecgsift.views.columns import Table
from ecgsift.views.words import clock

ROWS = (("I", "aVR", "V1", "V4"), ("II", "aVL", "V2", "V5"), ("III", "aVF", "V3", "V6"))
SHEET_S = 10.0
_LEFT_MM, _ROW_MM, _TOP_MM = 10, 30, 5


def draw_sheet(source: Source, channel: int, beats: Table, start_s: float = 0.0) -> Panel | None:
    """Draw ten seconds from about `start_s`, with `channel` as the rhythm strip; None unless there are twelve leads."""
    channels = {name: find_lead(source, name) for row in ROWS for name in row}
    if None in channels.values():
        return None
    fs, length = source.fs, min(round(SHEET_S * source.fs), source.n_samples)
    start = min(round(start_s * fs), source.n_samples - length)
    quarters = np.linspace(0, length, len(ROWS[0]) + 1).astype(int)
    cells = [
        (name, int(channels[name] or 0), row, quarters[column], quarters[column + 1])
        for row, names in enumerate(ROWS)
        for column, name in enumerate(names)
    ]
    cells.append((source.leads[channel], channel, len(ROWS), 0, length))
    traces = [read_steady(source, own, start + first, stop - first) for _, own, _, first, stop in cells]
    # As on a machine's sheet, a tall lead may reach into the next row, and one spoilt lead does not shrink the rest.
    spans = [float(np.ptp(trace[np.isfinite(trace)])) if np.isfinite(trace).any() else 0.0 for trace in traces]
    gain, scale = choose_gain(float(np.quantile(spans, 0.75)), source.calibrated)

    width, height = _LEFT_MM + SHEET_S * MM_PER_S, _TOP_MM + _ROW_MM * (len(ROWS) + 1) + _TOP_MM
    drawing = draw_paper(width, height, f"Twelve-lead ECG from {clock(start / fs)}")
    for (name, _, row, first, _), trace in zip(cells, traces, strict=True):
        left, zero = _LEFT_MM + first / fs * MM_PER_S, _TOP_MM + _ROW_MM * (row + 0.5)
        drawing.trace("ecg", left + np.arange(len(trace)) / fs * MM_PER_S, (zero - gain * trace).clip(0, height))
        drawing.text("lead", left + 1, zero - 10, name)
        if first:
            drawing.segments("ecg", left, zero + np.array([-5, 2]), left, zero + np.array([-2, 5]))
        elif source.calibrated:
            draw_calibration(drawing, zero, gain)
    label_beats(drawing, beats, start, length, fs, _LEFT_MM, height - 1.5)
    return Panel("Twelve leads", f"from {clock(start / fs)} · {MM_PER_S} mm/s · {scale} · reduced to fit", drawing)
