// The families of beats, each a card with its shapes and its counts by label.

import { ask } from "./api.js";
import { clamp } from "./canvas.js";
import { button, byId, element } from "./dom.js";
import { showFailure } from "./queue.js";
import { jumpTo, ofBeat } from "./selection.js";
import { drawShapes, loadShapes } from "./shapes.js";
import { state, watch } from "./store.js";
import { grouped, letter } from "./words.js";

// No edit changes the families or their order, so a card's place is its family's.
const cards = () => [...byId("family-cards").children];
const placeOf = (beat) => state.review.families.findIndex(({ family }) => family === beat?.family);

export const familyOf = (beat) => state.review.families[placeOf(beat)];

async function choose(place) {
  const { sample } = state.review.families[place];
  const beat = await ask("beat", { time_s: sample / state.recording.fs });
  await jumpTo(ofBeat(beat, "family"), { tab: "families" });
}

// Go to the next family or the one before. From a single beat, go to its own.
export function stepFamily(way) {
  const { selection, review } = state;
  const place = placeOf(selection?.beat);
  if (place >= 0 && selection.kind !== "family") return jumpTo(ofBeat(selection.beat, "family"), { tab: "families" });
  if (review.families.length) return choose(place < 0 ? 0 : clamp(place + way, 0, review.families.length - 1));
}

export function startFamilies() {
  const made = state.review.families.map(({ family }, place) => {
    const [before, after] = state.recording.family_rr_ms[family].map((ms) => ms ?? "?");
    const timing = element("small", { title: "RR interval before and after" }, `RR ${before}, then ${after}`);
    return button({}, () => choose(place), element("canvas", { "aria-hidden": true }), timing, element("span", {}));
  });
  byId("family-cards").append(...made);
  watch(["review"], writeCounts);
  watch(["review", "tab", "view", "saving"], () => drawCards().catch(showFailure));
  watch(["selection", "tab"], markChosen);
}

function writeCounts() {
  cards().forEach((card, place) => {
    const { counts, is_labelled } = state.review.families[place];
    const parts = Object.entries(counts).map(([label, count]) =>
      element("span", {}, element("b", { class: label }, letter(label)), ` ${grouped(count)}`),
    );
    card.lastChild.replaceChildren(...parts, is_labelled ? element("span", { title: "Labelled by you" }, "✓") : "");
  });
}

async function drawCards() {
  if (state.tab !== "families") return;
  for (const [place, card] of cards().entries()) {
    if (state.saving === "saving") return; // the edit has the server to itself
    const { family, counts } = state.review.families[place];
    const [colour] = Object.keys(counts);
    const [channel] = state.view.channels;
    const look = [colour, channel, card.clientWidth].join();
    if (card.dataset.look === look) continue;
    const shapes = await loadShapes({ family });
    if (state.tab !== "families" || state.view.channels[0] !== channel) return; // the user has moved on
    const layer = { shapes, colour, width: 1, opacity: Math.max(0.3, 1 / shapes.length) };
    drawShapes(card.firstChild, [layer], state.recording.leads[channel]);
    card.dataset.look = look;
  }
}

function markChosen() {
  const chosen = state.selection?.kind === "family" ? placeOf(state.selection.beat) : -1;
  cards().forEach((card, place) => card.setAttribute("aria-current", place === chosen));
  cards()[chosen]?.scrollIntoView({ block: "nearest" });
}
