// What surrounds the paper: the recording's name, its verdict, warnings, and whether the edits are saved.

import { byId, element, enable, onPress } from "./dom.js";
import { travel } from "./editing.js";
import { state, watch } from "./store.js";
import { grouped, plural } from "./words.js";

export function startHeader() {
  const { name, duration, leads, channel, fs, notice } = state.recording;
  document.title = `${name} · ecgsift review`;
  byId("name").textContent = byId("name").title = name;
  const lead = element("bdi", {}, leads[channel].name);
  byId("facts").append(`ecgsift review · ${duration} · lead `, lead, ` · ${Number(fs.toPrecision(6))} Hz`);
  byId("notice").textContent = notice;
  onPress(byId("warnings"), showWarnings);
  for (const way of ["undo", "redo"]) onPress(byId(way), () => travel(way));

  watch(["review"], drawVerdict);
  watch(["review"], drawWarnings);
  watch(["review", "saving", "failure"], drawSaving);
  watch(["message"], () => (byId("message").textContent = state.message));
}

function drawVerdict() {
  const { category, headline, beat_counts } = state.review;
  byId("verdict").classList.toggle("flagged", category !== "normal");
  byId("category").textContent = category;
  byId("headline").textContent = byId("headline").title = headline;
  const counts = Object.entries(beat_counts).map(([label, count]) => {
    const name = element("b", { class: label }, label);
    return element("span", { title: state.recording.beat_titles[label] }, name, ` ${grouped(count)}`);
  });
  byId("counts").replaceChildren(...counts);
}

function drawWarnings() {
  const warnings = [...state.recording.warnings, ...state.review.warnings];
  const textContent = plural(warnings.length, "warning");
  Object.assign(byId("warnings"), { hidden: !warnings.length, textContent, title: warnings.join("\n") });
  byId("warning-rows").replaceChildren(...warnings.map((text) => element("p", { class: "warning" }, text)));
}

export function showWarnings() {
  byId("warnings-dialog").showModal();
}

function drawSaving() {
  const { edit_count, redo } = state.review;
  const saved = edit_count ? `✓ ${plural(edit_count, "edit")} saved` : "No edits";
  // Once the error is closed, "Not saved" would seem to be said of the earlier edits.
  const saving = state.saving === "failed" && !state.failure ? "idle" : state.saving;
  byId("saved").textContent = { saving: "Saving…", failed: "Not saved" }[saving] ?? saved;
  byId("saved").dataset.state = saving;
  enable(byId("undo"), edit_count > 0);
  enable(byId("redo"), redo !== null);
}
