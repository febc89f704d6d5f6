// Making edits. One shows as saved only when the server has answered that it is on disk.

import { ask, command } from "./api.js";
import { nextQuestion } from "./questions.js";
import { ends, jumpTo, ofBeat, select } from "./selection.js";
import { say, state, update } from "./store.js";
import { centre, show } from "./view.js";
import { clock, NO_BEAT, plural } from "./words.js";

const OUT_OF_DATE = 409;

// Return the number of beats that the edit changed, or null if it was not made.
async function save(name, parameters) {
  update({ saving: "saving" });
  let review;
  try {
    review = await command(name, { revision: state.review.revision, ...parameters });
  } catch (error) {
    update({ saving: "failed", failure: `Not saved. ${error.message}`, message: "" });
    if (error.status === OUT_OF_DATE) await showReview(await ask("state"));
    return null;
  }
  update({ failure: "" });
  await showReview(review).finally(() => update({ saving: "saved" }));
  return review.changed;
}

async function showReview(review) {
  const { selection } = state;
  const beat = selection?.beat && (await ask("beat", { time_s: selection.time_s }));
  const isThere = beat && beat.sample === selection.beat.sample;
  const fresh = isThere ? { ...selection, beat } : null;
  await show({}, selection?.beat ? { review, selection: fresh } : { review });
}

// Take up the edits that another tab has made.
export async function catchUp() {
  if ((await ask("revision")) === state.review.revision) return;
  await showReview(await ask("state"));
  say("This page now shows the edits made in another tab.");
}

async function edit(name, parameters) {
  const changed = await save(name, parameters);
  if (changed !== null) tell("", state.review.edits.at(-1), changed);
  return changed !== null;
}

function tell(prefix, { text, time_s, label }, changed) {
  const isSpan = label in state.recording.rhythm_titles || label in state.recording.conduction_titles;
  const effect = isSpan && !changed ? "" : ` ${changed ? plural(changed, "label") : "No label"} changed.`;
  say(`${prefix}${text}, at ${clock(time_s)}.${effect}`);
}

// Give the selection a label: one beat, a question's beat, a family, a new beat, or the beats of a span.
export async function label(name, toFamily = false) {
  const { selection } = state;
  const beat = { sample: selection?.beat?.sample, label: name };
  if (selection?.kind === "question") {
    const isSaved = await (toFamily ? edit("label_family", beat) : edit("label_beat", { ...beat, spreads: true }));
    if (isSaved) await nextQuestion();
  } else if (selection?.kind === "family" || (toFamily && selection?.beat)) {
    await edit("label_family", beat);
  } else if (selection?.kind === "beat") {
    await edit("label_beat", beat);
  } else if (selection?.kind === "span") {
    await labelSpan(selection, name);
  } else if (selection?.kind === "cursor" && name !== NO_BEAT) {
    await addBeat(selection, name);
  } else {
    say("Choose a beat first: click it, or press an arrow key.");
  }
}

function labelSpan(span, name) {
  const [start_s, end_s] = ends(span);
  const { layout } = state.page;
  if (end_s >= layout.start_s && start_s <= layout.end_s) return edit("label_beats", { start_s, end_s, label: name });
  say(`The selected span, from ${clock(start_s)}, is out of sight. Go back to it, or choose a beat.`);
}

async function addBeat({ time_s, lane }, name) {
  const channel = state.view.channels[lane] ?? state.view.channels[0];
  if (!(await edit("add_beat", { time_s, channel, label: name }))) return;
  select(ofBeat(await ask("beat", { time_s: state.review.edits.at(-1).time_s })));
}

// `what` is "rhythm" or "conduction".
export function labelTime(what, [start_s, end_s], name) {
  return edit(`label_${what}`, { start_s, end_s, [what]: name });
}

// Undo or redo, and show where that was. An answer that is taken back is asked again.
export async function travel(way) {
  const step = way === "undo" ? state.review.edits.at(-1) : state.review.redo;
  if (!step) return say(`There is nothing to ${way}.`);
  const changed = await save("travel", { way });
  if (changed === null) return;
  const question = state.review.questions.find((each) => Math.abs(each.time_s - step.time_s) < 1e-3);
  if (question && state.tab === "questions") await jumpTo(ofBeat(question, "question"));
  else if (!state.page.layout.shows(step.time_s)) await centre(step.time_s);
  tell(way === "undo" ? "Undone: " : "Redone: ", step, changed);
}
