// Every key, in one table that both acts on them and writes the help.

import { askConduction, askRhythm, exportAll, openDialog, pressInDialog } from "./dialogs.js";
import { byId, element, onPress } from "./dom.js";
import { label, travel } from "./editing.js";
import { stepFamily } from "./families.js";
import { stepFinding } from "./findings.js";
import { asked, nextQuestion, previousQuestion } from "./questions.js";
import { isBusy, perform } from "./queue.js";
import { extend, extendTo, placeCursor, select, step, stepRow, toggleCalipers } from "./selection.js";
import { say, state, update } from "./store.js";
import { openTab, TABS } from "./tabs.js";
import { amplify, nextLead, scrollPages, show, toggleFilter, toggleSecondLead, zoom } from "./view.js";
import { LABEL_KEYS, NO_BEAT } from "./words.js";

const labelKeys = (prefix, toFamily) =>
  Object.fromEntries(Object.entries(LABEL_KEYS).map(([name, key]) => [prefix + key, () => label(name, toFamily)]));
const upOrDown = (way) => (state.selection?.kind === "family" ? stepFamily(way) : stepRow(way));
const isLabelKey = (name) => Object.values(LABEL_KEYS).includes(name.replace("Shift+", ""));
const showHelp = () => byId("help-dialog").showModal();

// A row is its help text, the action of each key, and how to show the keys if not one by one.
const EDITING = [
  [
    "Label the selection normal, supraventricular, ventricular, fusion, paced or unknown, or no beat",
    labelKeys("", false),
  ],
  ["Label the selected beat's whole family", labelKeys("Shift+", true), ["Shift", "N … X"]],
  ["Put the cursor after the beat. A label key then adds one", { A: placeCursor }],
  ["Set the rhythm of the span, or of the episode", { R: askRhythm }],
  ["Set the conduction of the span, or of the whole recording", { D: askConduction }],
  ["Undo, redo", { Z: () => travel("undo"), Y: () => travel("redo") }],
  ["Export", { E: exportAll }],
];
const SECTIONS = {
  Correct: EDITING,
  Select: [
    ["Previous or next beat", { "←": () => step(-1), "→": () => step(1) }],
    ["Row above or below; among families, the next one", { "↑": () => upOrDown(-1), "↓": () => upOrDown(1) }],
    ["Make a span, beat by beat", { "Shift+←": () => extend(-1), "Shift+→": () => extend(1) }, ["Shift", "←", "→"]],
    [
      "Make a span to the start or the end",
      { "Shift+Home": () => extendTo(0), "Shift+End": () => extendTo(Infinity) },
      ["Shift", "Home", "End"],
    ],
    ["Close an error, or select nothing", { Esc: () => (state.failure ? update({ failure: "" }) : select(null)) }],
  ],
  Mouse: [
    ["Select a beat, a place to add one, or above a row an episode", {}, ["Click"]],
    ["Select a span, or measure with the calipers", {}, ["Drag"]],
    ["Make a span up to here, on the paper or the overview", {}, ["Shift", "Click"]],
    ["Scroll. With Ctrl, zoom", {}, ["Wheel"]],
  ],
  Go: [
    ["Next or previous finding", { J: () => stepFinding(1), K: () => stepFinding(-1) }],
    [
      "Next question. With Shift, the previous one",
      { Space: nextQuestion, "Shift+Space": previousQuestion },
      ["Space"],
    ],
    ["Previous or next page", { PageUp: () => scrollPages(-1), PageDown: () => scrollPages(1) }],
    ["Start or end", { Home: () => show({ start_s: 0 }), End: () => show({ start_s: Infinity }) }],
    ["Type a time", { T: () => byId("time").focus() }],
    [
      "Questions, families, findings, edits",
      Object.fromEntries(TABS.map((tab, place) => [place + 1, () => openTab(tab)])),
    ],
  ],
  View: [
    ["Zoom in or out", { "+": () => zoom(1), "-": () => zoom(-1) }],
    ["More gain. With Shift, less", { G: () => amplify(1), "Shift+G": () => amplify(-1) }, ["G"]],
    ["Next lead. With Shift, a second lead", { L: nextLead, "Shift+L": toggleSecondLead }, ["L"]],
    ["Filter out baseline wander, or show it", { B: toggleFilter }],
    ["Calipers", { C: toggleCalipers }],
    ["This help", { "?": showHelp }],
  ],
};
const actionsOf = (rows) => new Map(rows.flatMap(([, actions]) => Object.entries(actions)));
const ACTIONS = actionsOf(Object.values(SECTIONS).flat());
const EDITS = actionsOf(EDITING);
const NAMES = {
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  " ": "Space",
  Escape: "Esc",
  "=": "+",
  Delete: LABEL_KEYS[NO_BEAT],
};
const WITH_CONTROL = { Z: "Z", Y: "Y", "Shift+Z": "Y" };

function nameOf(event) {
  const key = NAMES[event.key] ?? (event.key.length === 1 ? event.key.toUpperCase() : event.key);
  const isTypedWithShift = /^[\d+\-?]$/.test(key); // on some keyboards
  const name = event.shiftKey && !isTypedWithShift ? `Shift+${key}` : key;
  if (event.altKey) return undefined;
  return event.ctrlKey || event.metaKey ? WITH_CONTROL[name] : name;
}

// Whether the element with the focus has its own use for a key.
function isTaken(name, target) {
  const isCharacter = /^(Shift\+)?[ -~]$/.test(name);
  if (target.matches("input")) return true;
  if (target.matches("select") || openDialog()) return !isCharacter;
  return name === "Space" && target.matches("button");
}

function onKey(event) {
  const name = nameOf(event);
  if (!name || isTaken(name, event.target)) return;
  if (openDialog() && (event.ctrlKey || event.metaKey)) return;
  if (ACTIONS.has(name)) event.preventDefault();
  else if (!/^[A-Z]$/.test(name)) return; // any letter may be a rhythm's
  // A held key makes one edit, and stops scrolling when it is let go.
  if (event.repeat && (isBusy() || EDITS.has(name) || openDialog())) return;
  const seen = asked();
  perform(() => act(name, seen));
}

// What a key means is settled when its turn comes, since those before it may open a dialog or another question.
function act(name, seenQuestion) {
  if (openDialog()) return pressInDialog(name);
  if (isLabelKey(name) && asked() >= 0 && asked() !== seenQuestion)
    return say("A label key came before this question was shown, and was left out.");
  return ACTIONS.get(name)?.();
}

export function startKeys() {
  document.addEventListener("keydown", onKey);
  onPress(byId("help"), showHelp);
  for (const [title, rows] of Object.entries(SECTIONS)) {
    const entries = rows.flatMap(([text, actions, shown = Object.keys(actions)]) => [
      element("dt", {}, ...shown.map((key) => element("kbd", {}, key))),
      element("dd", {}, text),
    ]);
    byId("key-help").append(element("section", {}, element("h3", {}, title), element("dl", {}, ...entries)));
  }
}
