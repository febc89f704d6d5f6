// Choosing a span's rhythm or conduction, and exporting.

import { command } from "./api.js";
import { button, byId, element, onPress, swatch } from "./dom.js";
import { labelTime } from "./editing.js";
import { ends, episodeAt, here, select } from "./selection.js";
import { say, state, update } from "./store.js";
import { clock, describeSources, length } from "./words.js";

const RHYTHM_KEYS = {
  sinus: "N",
  AF: "A",
  flutter: "L",
  SVT: "S",
  bigeminy: "B",
  trigeminy: "T",
  VT: "V",
  VF: "F",
  asystole: "Y",
  AV_block: "H",
  Wenckebach: "W",
  second_degree: "M",
  complete: "C",
  paced: "P",
  other: "O",
  junctional: "J",
  ectopic_atrial: "E",
  idioventricular: "I",
  unreadable: "U",
};

const CONDUCTION_KEYS = {
  narrow: "N",
  LBBB: "L",
  RBBB: "R",
  paced: "P",
  incomplete_LBBB: "K",
  incomplete_RBBB: "I",
  nonspecific: "O",
};
const KEYS = { rhythm: RHYTHM_KEYS, conduction: CONDUCTION_KEYS };

export const openDialog = () => document.querySelector("dialog[open]");

// The rhythm dialog selects an episode. If no rhythm is chosen, the next label key must not change all its beats.
let selectedBefore = null;
let askedOf = null; // the start and the end of what the open dialog is about

export function startDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) {
    dialog.querySelector(".close").addEventListener("click", () => cancel(dialog));
    dialog.addEventListener("cancel", () => cancel(dialog));
  }
  Object.keys(KEYS).forEach(offerChoices);
  onPress(byId("rhythm"), askRhythm);
  onPress(byId("conduction"), askConduction);
  onPress(byId("export"), exportAll);
}

function offerChoices(what) {
  const choices = Object.entries(state.recording[`${what}_titles`]).map(([name, title]) =>
    button({}, () => choose(what, name), swatch(name), title, element("kbd", {}, KEYS[what][name])),
  );
  byId(`${what}-choices`).append(...choices);
  byId(`${what}-dialog`).addEventListener("keydown", ({ key }) => {
    const way = { ArrowDown: 1, ArrowUp: -1 }[key];
    const place = choices.indexOf(document.activeElement);
    if (way) choices.at(place < 0 ? Math.min(way, 0) : (place + way) % choices.length).focus();
  });
}

// Act on a key while a dialog is open, even if it was typed before the dialog showed.
export function pressInDialog(key) {
  const dialog = openDialog();
  const what = dialog.id.replace("-dialog", "");
  const name = Object.keys(KEYS[what] ?? {}).find((each) => KEYS[what][each] === key.replace("Shift+", ""));
  if (key === "Esc") return cancel(dialog);
  if (name) return choose(what, name);
}

function cancel(dialog) {
  dialog.close();
  if (dialog.id === "rhythm-dialog") select(selectedBefore);
}

// Without a selected span, the rhythm is that of the episode around the selection.
export function askRhythm() {
  selectedBefore = state.selection;
  if (state.selection?.kind !== "span") select(episodeAt(here()));
  open("rhythm", "Rhythm", ends(state.selection));
}

// A block or a pacemaker is mostly there throughout, so without a selected span it is the whole recording's.
export function askConduction() {
  const isSpan = state.selection?.kind === "span";
  open("conduction", "Conduction", isSpan ? ends(state.selection) : [0, state.recording.duration_s]);
}

function open(what, title, [start_s, end_s]) {
  askedOf = [start_s, end_s];
  byId(`${what}-title`).textContent = `${title} of ${length(end_s - start_s)} from ${clock(start_s)}`;
  byId(`${what}-dialog`).showModal();
}

function choose(what, name) {
  if (!byId(`${what}-dialog`).open) return; // a double click's second
  byId(`${what}-dialog`).close();
  return labelTime(what, askedOf, name);
}

export async function exportAll() {
  say("Exporting…");
  let exported;
  try {
    exported = await command("export");
  } catch (error) {
    return update({ failure: `Not exported. ${error.message}`, message: "" });
  }
  for (const [name, text] of Object.entries(exported)) byId(`export-${name}`).textContent = text;
  byId("export-sources").textContent = describeSources(state.review.sources);
  update({ failure: "", message: `Exported to ${exported.folder}` });
  byId("export-dialog").showModal();
}
