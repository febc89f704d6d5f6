// Choosing a span's rhythm, and exporting.

import { command } from "./api.js";
import { button, byId, element, onPress, swatch } from "./dom.js";
import { labelRhythm } from "./editing.js";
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

export const openDialog = () => document.querySelector("dialog[open]");

// The rhythm dialog selects an episode. If no rhythm is chosen, the next label key must not change all its beats.
let selectedBefore = null;

export function startDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) {
    dialog.querySelector(".close").addEventListener("click", () => cancel(dialog));
    dialog.addEventListener("cancel", () => cancel(dialog));
  }
  const choices = Object.entries(state.recording.rhythm_titles).map(([rhythm, title]) =>
    button({}, () => chooseRhythm(rhythm), swatch(rhythm), title, element("kbd", {}, RHYTHM_KEYS[rhythm])),
  );
  byId("rhythm-choices").append(...choices);
  byId("rhythm-dialog").addEventListener("keydown", ({ key }) => {
    const way = { ArrowDown: 1, ArrowUp: -1 }[key];
    const place = choices.indexOf(document.activeElement);
    if (way) choices.at(place < 0 ? Math.min(way, 0) : (place + way) % choices.length).focus();
  });
  onPress(byId("rhythm"), askRhythm);
  onPress(byId("export"), exportAll);
}

// Act on a key while a dialog is open, even if it was typed before the dialog showed.
export function pressInDialog(name) {
  const dialog = openDialog();
  const rhythm = Object.keys(RHYTHM_KEYS).find((each) => RHYTHM_KEYS[each] === name.replace("Shift+", ""));
  if (name === "Esc") return cancel(dialog);
  if (rhythm && dialog.id === "rhythm-dialog") return chooseRhythm(rhythm);
}

function cancel(dialog) {
  dialog.close();
  if (dialog.id === "rhythm-dialog") select(selectedBefore);
}

// Without a selected span, the rhythm is that of the episode around the selection.
export function askRhythm() {
  selectedBefore = state.selection;
  if (state.selection?.kind !== "span") select(episodeAt(here()));
  const [start_s, end_s] = ends(state.selection);
  byId("rhythm-title").textContent = `Rhythm of ${length(end_s - start_s)} from ${clock(start_s)}`;
  byId("rhythm-dialog").showModal();
}

function chooseRhythm(rhythm) {
  if (!byId("rhythm-dialog").open) return; // a double click's second
  byId("rhythm-dialog").close();
  return labelRhythm(state.selection, rhythm);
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
