// The bar below the paper: what is selected, and what a label key would do to it.

import { button, byId, element, enable } from "./dom.js";
import { label } from "./editing.js";
import { familyOf } from "./families.js";
import { ends } from "./selection.js";
import { state, watch } from "./store.js";
import { clock, LABEL_KEYS, length, NO_BEAT, opening, plural } from "./words.js";

export function startActions() {
  const buttons = Object.entries(LABEL_KEYS).map(([name, key]) => {
    const title = state.recording.beat_titles[name];
    return button({ title, "aria-label": title }, () => label(name), element("kbd", { class: name }, key));
  });
  byId("labels").append(...buttons);
  watch(["selection", "page"], () => {
    const kind = state.selection?.kind;
    const [what, hint] = (DESCRIPTIONS[kind] ?? describeNothing)(state.selection);
    byId("selected").replaceChildren(element("b", {}, what), element("span", { class: "note" }, hint));
    byId("selected").title = `${what}\n${hint}`;
    const canLabel = (name) => kind && kind !== "calipers" && !(kind === "cursor" && name === NO_BEAT);
    Object.keys(LABEL_KEYS).forEach((name, place) => enable(buttons[place], canLabel(name)));
  });
}

const describeNothing = () => [
  "Nothing is selected",
  "Click a beat, or between beats to add one. Drag to select a span.",
];

const DESCRIPTIONS = {
  question: ({ beat }) => [describeBeat(beat), "The label keys answer the question, and beats like this one follow."],
  beat: ({ beat }) => {
    const family = familyOf(beat);
    const more = family ? ` With Shift, its family of ${plural(family.beats, "beat")}.` : "";
    return [describeBeat(beat), `The label keys change this beat alone.${more}`];
  },
  family: ({ beat }) => [
    `Family of ${plural(familyOf(beat).beats, "beat")}, shown at ${clock(beat.time_s, 1)}`,
    "The label keys change all of it. ← → its other beats, ↑ ↓ other families.",
  ],
  cursor: ({ time_s }) => [
    `No beat at ${clock(time_s, 2)}`,
    "The label keys add one at the nearest peak. ← → move the cursor.",
  ],
  span: (span) => {
    const [start_s, end_s] = ends(span);
    const episode = state.review.rhythms.find((each) => each.start_s <= start_s && end_s <= each.end_s);
    const rhythm = episode?.title ?? "Several rhythms";
    const what = `${clock(start_s, 1)} to ${clock(end_s, 1)} · ${length(end_s - start_s)} · ${rhythm}`;
    return [what, "R sets this span's rhythm. The label keys change every beat in it."];
  },
  calipers: (calipers) => [describeCalipers(calipers), "Drag to measure. ← → move one leg, and with Shift the other."],
};

function describeBeat({ time_s, label: name, label_source, confidence, readable }) {
  const byModel = readable
    ? `by the model, ${Math.min(99, Math.round(100 * confidence))}% sure`
    : "in unreadable signal";
  const whose = { model: byModel, followed: "following your edits", person: "by you" }[label_source];
  return `${clock(time_s, 1)} · ${state.recording.beat_titles[name]} · ${whose}`;
}

function describeCalipers(calipers) {
  const [start_s, end_s] = ends(calipers);
  const parts = [opening(end_s - start_s)];
  if (end_s > start_s) parts.push(`${Math.round(60 / (end_s - start_s))}/min`);
  const trace = state.page.traces[calipers.lane] ?? state.page.traces[0];
  const [before, after] = [start_s, end_s].map(
    (time_s) => trace.values[Math.round((time_s - trace.start_s) / trace.step_s)] ?? NaN,
  );
  const rise = after - before;
  if (state.recording.calibrated && Number.isFinite(rise))
    parts.push(`${rise < 0 ? "−" : "+"}${Math.abs(rise).toFixed(2)} mV`);
  return parts.join(" · ");
}
