// Drawing the selection and the calipers on a canvas of their own over the paper, which then need not be drawn again.

import { begin, box, write } from "./canvas.js";
import { byId } from "./dom.js";
import { LABELS } from "./layout.js";
import { ends } from "./selection.js";
import { state, watch } from "./store.js";
import { opening } from "./words.js";

const BEAT_S = 0.3; // the width of a beat's highlight
const READING = 80; // the width of the calipers' label
const LEAST_STEP = 24; // pixels between the marks that walk the calipers along the page

export function startMarks() {
  watch(["page", "selection"], () => {
    const { page, selection } = state;
    const pen = begin(byId("marks"));
    if (selection?.kind === "calipers") drawCalipers(pen, page.layout, selection);
    else if (selection) drawSelection(pen, page, selection);
  });
}

function drawSelection(pen, { layout, beats }, selection) {
  const shade = (start_s, end_s, opacity, isFramed) => {
    for (const { left, width, top } of layout.pieces(start_s, end_s)) {
      box(pen, "mark", left, top, width, layout.paperHeight, opacity);
      if (isFramed) for (const y of [top, top + layout.paperHeight - 2]) box(pen, "mark", left, y, width, 2);
    }
  };
  const half_s = Math.max(BEAT_S, 12 / layout.perSecond) / 2;
  if (selection.kind === "family") {
    const members = beats.filter((beat) => beat.family === selection.beat.family);
    for (const { time_s } of members) shade(time_s - half_s, time_s + half_s, 0.09, false);
  }
  if (selection.beat) shade(selection.time_s - half_s, selection.time_s + half_s, 0.15, true);
  if (selection.kind === "span") shade(...ends(selection), 0.12, true);
  if (selection.kind === "cursor" && layout.shows(selection.time_s)) {
    const { x, top } = layout.place(selection.time_s);
    box(pen, "mark", x - 0.75, top + LABELS, 1.5, layout.paperHeight - LABELS);
    write(pen, "mark", "+", x, top + LABELS / 2 + 1, { size: 16, bold: true, align: "center" });
  }
}

function drawCalipers(pen, layout, calipers) {
  const [start_s, end_s] = ends(calipers);
  const opening_s = end_s - start_s;
  const bottom = layout.paperHeight;
  for (const time_s of [start_s, end_s].filter((each) => layout.shows(each))) {
    const { x, top } = layout.place(time_s);
    box(pen, "mark", x - 0.75, top + LABELS, 1.5, bottom - LABELS);
  }
  // The same opening, walked along the page, shows whether a rhythm is regular.
  if (opening_s * layout.perSecond >= LEAST_STEP) {
    const first_s = start_s - opening_s * Math.floor((start_s - layout.start_s) / opening_s);
    for (let time_s = first_s; time_s < layout.end_s; time_s += opening_s) {
      const { x, top } = layout.place(time_s);
      box(pen, "mark", x - 0.75, top + bottom - 12, 1.5, 12);
    }
  }
  const pieces = [...layout.pieces(start_s, end_s)];
  for (const { left, width, top } of pieces) box(pen, "mark", left, top + LABELS, width, 1.5);
  if (pieces.length) {
    const { left, width, top } = pieces.at(-1);
    const middle = Math.min(left + width / 2, layout.right - READING / 2);
    box(pen, "mark", middle - READING / 2, top + 2, READING, LABELS - 2);
    write(pen, "paper", opening(opening_s), middle, top + LABELS / 2 + 2, { size: 12, bold: true, align: "center" });
  }
}
