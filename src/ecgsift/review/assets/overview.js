// The whole recording in one strip: its rhythms, each beat's heart rate, and where the paper is.

import { begin, box, clamp, colour, write } from "./canvas.js";
import { byId, focusPaper } from "./dom.js";
import { perform } from "./queue.js";
import { extendTo } from "./selection.js";
import { state, watch } from "./store.js";
import { centre } from "./view.js";
import { clock } from "./words.js";

const LEFT = 52; // room for the scale of heart rate
const RHYTHMS = 10; // the height of the rhythms' lane
const AXIS = 15;
const TICKS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400, 604800];
const TICK_PX = 90; // at least, from one time to the next
const STRENGTH = { sinus: 0.3, paced: 0.4, bigeminy: 0.5, trigeminy: 0.5, other: 0.5, unreadable: 0.7 }; // the rest, 1
const FEW_BEATS_S = 300; // a recording this short has room for larger dots

const canvas = byId("overview").querySelector("canvas");
const plotWidth = () => canvas.clientWidth - LEFT;
const xOf = (time_s) => LEFT + (time_s / state.recording.duration_s) * plotWidth();
const timeAt = (event) => clamp((event.offsetX - LEFT) / plotWidth(), 0, 1) * state.recording.duration_s;

export function startOverview() {
  watch(["review"], draw);
  watch(["page"], placeViewport);
  new ResizeObserver(draw).observe(canvas);

  // While the pointer drags, only its latest place is loaded.
  let wanted_s = null;
  const follow = (event) => {
    if (wanted_s === null) perform(() => centre(takeWanted()));
    wanted_s = timeAt(event);
  };
  const takeWanted = () => {
    const time_s = wanted_s;
    wanted_s = null;
    return time_s;
  };
  canvas.addEventListener("pointerdown", (event) => {
    const time_s = timeAt(event);
    if (event.shiftKey) return perform(() => extendTo(time_s));
    canvas.setPointerCapture(event.pointerId);
    follow(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (canvas.hasPointerCapture(event.pointerId)) follow(event);
    const { title } = state.review.rhythms.findLast((episode) => episode.start_s <= timeAt(event));
    canvas.title = `${clock(timeAt(event))} · ${title}`;
  });
  canvas.addEventListener("click", focusPaper);
}

function draw() {
  const pen = begin(canvas);
  const [top, bottom] = [RHYTHMS + 3, canvas.clientHeight - AXIS];
  drawAxes(pen, top, bottom);
  // What is grave is drawn last and strongest, and never too thin to see.
  const strength = (rhythm) => STRENGTH[rhythm] ?? 1;
  const episodes = state.review.rhythms.toSorted((a, b) => strength(a.rhythm) - strength(b.rhythm));
  for (const { start_s, end_s, rhythm } of episodes) {
    const width = Math.max(1.5, xOf(end_s) - xOf(start_s));
    pen.clearRect(xOf(start_s), 0, width, RHYTHMS);
    box(pen, rhythm, xOf(start_s), 0, width, RHYTHMS, strength(rhythm));
  }
  const { columns, rows, cells } = state.review.rates;
  const dot = state.recording.duration_s <= FEW_BEATS_S ? 4 : 1.8;
  for (const [label, own] of Object.entries(cells)) {
    Object.assign(pen, { fillStyle: colour(label), globalAlpha: 0.8 });
    for (const cell of own) {
      const x = LEFT + ((Math.floor(cell / rows) + 0.5) / columns) * plotWidth();
      const y = bottom - (((cell % rows) + 0.5) / rows) * (bottom - top);
      pen.fillRect(x - dot / 2, y - dot / 2, dot, dot);
    }
  }
  pen.globalAlpha = 1;
}

function drawAxes(pen, top, bottom) {
  const { duration_s } = state.recording;
  const { top_bpm } = state.review.rates;
  write(pen, "muted", "Rhythm", LEFT - 6, RHYTHMS / 2 + 1, { size: 10, align: "right" });
  const step_bpm = top_bpm > 200 ? 100 : 50;
  for (let rate = 0; rate < top_bpm; rate += step_bpm) {
    const y = Math.round(bottom - (rate / top_bpm) * (bottom - top));
    box(pen, "rule", LEFT, y, plotWidth(), 1);
    write(pen, "muted", rate || "/min", LEFT - 6, y, { size: 10, align: "right" });
  }
  const tick_s = TICKS_S.find((each) => (each / duration_s) * plotWidth() >= TICK_PX) ?? duration_s;
  for (let time_s = 0; time_s < duration_s; time_s += tick_s) {
    const x = Math.round(xOf(time_s));
    box(pen, "rule", x, top, 1, bottom - top + AXIS - 3);
    write(pen, "muted", clock(time_s), x + 4, bottom + AXIS / 2 + 1, { size: 10, room: canvas.clientWidth - x - 4 });
  }
}

function placeViewport() {
  const { start_s, end_s } = state.page.layout;
  Object.assign(byId("viewport").style, { left: `${xOf(start_s)}px`, width: `${xOf(end_s) - xOf(start_s)}px` });
}
