// Loads the recording and starts each part of the page.

import { startActions } from "./actions.js";
import { ask } from "./api.js";
import { startDialogs } from "./dialogs.js";
import { byId, focusPaper, onPress } from "./dom.js";
import { catchUp, label } from "./editing.js";
import { startEdits } from "./edits.js";
import { startFamilies } from "./families.js";
import { startFindings } from "./findings.js";
import { showWarnings, startHeader } from "./header.js";
import { startKeys } from "./keys.js";
import { startMarks } from "./marks.js";
import { startOverview } from "./overview.js";
import { startPaper } from "./paper.js";
import { startPointer } from "./pointer.js";
import { nextQuestion, startQuestions } from "./questions.js";
import { perform } from "./queue.js";
import { say, state, update, watch } from "./store.js";
import { startTabs } from "./tabs.js";
import { startToolbar } from "./toolbar.js";
import { adjust, firstView, show } from "./view.js";

async function start() {
  const [recording, review] = await Promise.all([ask("recording"), ask("state")]);
  update({ recording, review });
  update({ view: firstView() });
  startHeader();
  startToolbar(); // these two settle how much room the paper has
  await show();
  startPaper();
  startMarks();
  startPointer();
  startOverview();
  startActions();
  startTabs();
  startQuestions(label);
  startFamilies();
  startFindings();
  startEdits();
  startDialogs();
  startKeys();
  followSize();
  for (const type of ["keydown", "pointerdown"]) addEventListener(type, () => say(""), { capture: true });
  addEventListener("focus", () => perform(catchUp));
  await nextQuestion();
  say(
    review.edit_count
      ? "Your earlier edits are back."
      : "Answer the questions, or press J to look through the findings.",
  );
  focusPaper();
  if (recording.warnings.length) showWarnings(); // these are about the user's own edits
}

function followSize() {
  const paper = byId("paper");
  const measure = () => [paper.clientWidth, paper.clientHeight].join();
  let drawn = measure();
  const redraw = () => {
    if (drawn === measure()) return;
    drawn = measure();
    return adjust();
  };
  new ResizeObserver(() => perform(redraw)).observe(paper);
}

watch(["failure"], () => {
  byId("failure-text").textContent = state.failure;
  byId("failure").hidden = !state.failure;
});
onPress(byId("close-failure"), () => update({ failure: "" }));
perform(start);
