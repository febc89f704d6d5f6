// Drawing the page of ECG paper: grid, rhythms, trace and beat labels.

import { begin, box, line, write } from "./canvas.js";
import { byId } from "./dom.js";
import { BAND, LABELS, LEFT, MM, SQUARE } from "./layout.js";
import { state, watch } from "./store.js";
import { clock, letter, NO_BEAT } from "./words.js";

const LABEL_WIDTH = 16;

export function startPaper() {
  watch(["page"], draw);
}

function draw() {
  const { layout, traces, beats } = state.page;
  const canvas = byId("paper");
  const pen = begin(canvas);
  for (let row = 0; row < layout.rows; row++) drawGrid(pen, layout, row);
  drawRhythms(pen, layout);
  for (let row = 0; row < layout.rows; row++) {
    layout.lanes.forEach((lane, place) => drawLane(pen, layout, row, lane, traces[place]));
    if (state.recording.calibrated) drawPulse(pen, layout, row);
  }
  beats.forEach((beat, place) => drawBeat(pen, layout, beat, beats[place - 1]));
  Object.assign(canvas.dataset, { start: layout.start_s, end: layout.end_s });
}

function drawGrid(pen, layout, row) {
  const sharp = (length) => Math.round(length * devicePixelRatio) / devicePixelRatio;
  const top = layout.top(row);
  for (const [name, step] of [
    ["minor", MM],
    ["major", SQUARE],
  ]) {
    const thickness = name === "minor" ? 1 / devicePixelRatio : sharp(1);
    for (let x = 0; x <= layout.right; x += step) box(pen, name, sharp(x), top, thickness, layout.paperHeight);
    for (let y = 0; y <= layout.paperHeight; y += step) box(pen, name, 0, sharp(top + y), layout.right, thickness);
  }
  box(pen, "paper", 0, top + 1, layout.right + 1, LABELS - 1, 0.7);
}

function drawRhythms(pen, layout) {
  const times = Array.from({ length: layout.rows }, (_, row) => clock(layout.rowStart(row), 1));
  const timeWidth = Math.max(LEFT, 6.5 * times.at(-1).length);
  for (const { start_s, end_s, rhythm, label_source, kind, title: words } of state.review.rhythms) {
    if (end_s < layout.start_s || start_s > layout.end_s) continue;
    const title = words + (label_source === "person" ? " (yours)" : "");
    for (const { left, width, top } of layout.pieces(start_s, end_s)) {
      box(pen, rhythm, left, top - BAND + 1, Math.max(1, width - 1), BAND - 1, rhythm === "sinus" ? 0.08 : 0.2);
      if (rhythm === "unreadable") box(pen, rhythm, left, top, width, layout.paperHeight, 0.3);
      const x = Math.max(left, timeWidth) + 4;
      const style = { bold: rhythm !== "sinus", room: left + width - x };
      const name = rhythm === "unreadable" ? "muted" : rhythm;
      if (!write(pen, name, title, x, top - BAND / 2 + 1, style))
        write(pen, name, kind + (words.startsWith("Possible") ? "?" : ""), x, top - BAND / 2 + 1, style);
    }
  }
  times.forEach((time, row) => write(pen, "ink", time, 0, layout.top(row) - BAND / 2 + 1));
}

function drawLane(pen, layout, row, lane, { start_s, step_s, values }) {
  const zero = layout.top(row) + lane.zero;
  const [first, last] = [row, row + 1].map((edge) => Math.round((layout.rowStart(edge) - start_s) / step_s));
  const shown = values.slice(first, last + 1);
  const level = layout.view.steady ? 0 : median(shown);
  const point = (value, i) => [layout.x(row, start_s + (first + i) * step_s), zero - (value - level) * lane.scale];
  const points = shown.map((value, i) => (value === null ? null : point(value, i)));
  line(pen, "trace", points, traceWidth(layout));
  pen.stroke(); // once is too faint for so thin a line
  write(pen, "ink", lane.name, 3, lane === layout.lanes[0] ? layout.top(row) + LABELS / 2 + 1 : zero, { room: LEFT });
}

// A line of one device pixel is drawn several times faster than any wider one, which a crowded page needs.
function traceWidth(layout) {
  return layout.view.speed < 25 ? 1 / devicePixelRatio : 1;
}

// One millivolt, if the first lane has room for it.
function drawPulse(pen, layout, row) {
  const [{ zero, scale, bottom }] = layout.lanes;
  const foot = MM * Math.round(Math.max(zero, LABELS + scale) / MM);
  if (foot > bottom) return;
  const pulse = [
    [1, 0],
    [2.5, 0],
    [2.5, 1],
    [7.5, 1],
    [7.5, 0],
    [9, 0],
  ]; // mm across, and mV
  const points = pulse.map(([across, up]) => [across * MM + 0.5, layout.top(row) + foot - up * scale + 0.5]);
  line(pen, "trace", points);
}

function median(values) {
  const known = values.filter((value) => value !== null).sort((a, b) => a - b);
  return known[known.length >> 1] ?? 0;
}

function drawBeat(pen, layout, beat, before) {
  const { row, x, top } = layout.place(beat.time_s);
  const y = top + LABELS / 2 + 1;
  const isCounted = beat.readable || beat.label === NO_BEAT || beat.label_source === "person";
  const name = isCounted ? beat.label : "unreadable";
  const size = layout.view.speed < 12.5 ? 10 : 14;
  if (beat.label_source === "person") box(pen, name, x - size / 2 - 1, y - size / 2 - 2, size + 2, size + 2);
  if (beat.label_source === "followed") box(pen, name, x - size / 2 + 1, y + size / 2 - 1, size - 2, 2);
  const ink = beat.label_source === "person" ? "paper" : name;
  write(pen, ink, letter(beat.label), x, y, { size, bold: isCounted, align: "center" });

  if (beat.rr_s * layout.perSecond > 2 * LABEL_WIDTH && before?.label !== NO_BEAT) {
    const left = Math.max(LEFT, layout.x(row, beat.time_s - beat.rr_s));
    const style = { size: 10, align: "center", room: x - left - LABEL_WIDTH - 4 };
    write(pen, "muted", Math.round(1000 * beat.rr_s), (left + x) / 2, y, style);
  }
}
