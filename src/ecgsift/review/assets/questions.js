// The questions, one at a time.

import { button, byId, element, fill, onPress } from "./dom.js";
import { isBusy, showFailure } from "./queue.js";
import { jumpTo, ofBeat, select } from "./selection.js";
import { drawShapes, loadShapes } from "./shapes.js";
import { state, update, watch } from "./store.js";
import { LABEL_KEYS, letter, plural } from "./words.js";

let last = -1; // the question that was shown last

// The place of the question that is being asked, or -1.
export function asked() {
  const { selection, review } = state;
  return selection?.kind === "question"
    ? review.questions.findIndex((each) => each.sample === selection.beat.sample)
    : -1;
}

function pose(place) {
  return jumpTo(ofBeat(state.review.questions[place], "question"), { tab: "questions" });
}

// Go to the next open question. After a look elsewhere, that is the one that was left.
export function nextQuestion() {
  const { questions } = state.review;
  const first = asked() >= 0 ? asked() + 1 : Math.max(last, 0);
  const places = questions.map((_, count) => (first + count) % questions.length);
  const open = places.find((place) => !questions[place].is_answered);
  if (open !== undefined) return pose(open);
  if (asked() >= 0) select(null);
  update({ tab: "questions" });
}

export function previousQuestion() {
  if (state.review.questions.length) return pose(Math.max(0, last - (asked() >= 0)));
}

// A click that comes before the next question is in sight, such as a double click's second, is not meant for it.
function isTooSoon(click) {
  return asked() >= 0 && (isBusy() || click.detail > 1);
}

export function startQuestions(answer) {
  const answers = Object.entries(LABEL_KEYS).map(([label, key]) =>
    button({}, () => answer(label), element("kbd", { class: label }, key), state.recording.beat_titles[label]),
  );
  byId("answers").append(...answers);
  for (const group of [byId("answers"), byId("labels")]) {
    group.addEventListener("click", (event) => isTooSoon(event) && event.stopPropagation(), { capture: true });
  }
  onPress(byId("next-question"), nextQuestion);
  onPress(byId("resume-questions"), nextQuestion);
  onPress(byId("previous-question"), previousQuestion);
  watch(["review", "selection", "tab", "view"], draw);
}

function draw() {
  const { questions } = state.review;
  const place = asked();
  const open = questions.filter((question) => !question.is_answered).length;
  byId("question").hidden = place < 0;
  byId("question-end").hidden = place >= 0;
  byId("resume-questions").hidden = place >= 0 || !open;
  byId("question-hint").hidden = !open || questions.length <= 12;
  byId("question-end").textContent = describeProgress(questions.length, open);
  fill(
    byId("progress"),
    questions.map((question, each) => progressButton(question, each, each === place)),
  );
  if (place < 0) return;

  last = place;
  const { label, label_source, stands_for } = questions[place];
  const says = { model: "The model says", followed: "Your other answers make it", person: "You said" }[label_source];
  const reach = stands_for > 1 ? `It stands for ${plural(stands_for, "beat")}. ` : "";
  byId("question-number").textContent = `Question ${place + 1} of ${questions.length}`;
  byId("question-text").replaceChildren(
    `What is this beat? ${reach}${says} `,
    element("b", { class: label }, letter(label)),
    ".",
  );
  drawBeat(questions[place]).catch(showFailure);
}

function describeProgress(count, open) {
  if (!count) return "There are no questions, since the recording has no readable beats.";
  if (!open) return "All questions are answered. Look through the families and findings, then export.";
  return `${count - open} of ${plural(count, "question")} answered.`;
}

function progressButton({ label, is_answered }, place, isAsked) {
  const attributes = {
    class: is_answered ? label : "open",
    "aria-current": isAsked,
    "aria-label": `Question ${place + 1}`,
  };
  return button(
    { ...attributes, tabindex: place === Math.max(last, 0) ? 0 : -1 },
    () => pose(place),
    is_answered ? letter(label) : place + 1,
  );
}

async function drawBeat({ sample }) {
  const normal = state.review.families.find(({ counts }) => Object.keys(counts)[0] === "N");
  const [own, usual] = await Promise.all([loadShapes({ sample }), normal ? loadShapes({ family: normal.family }) : []]);
  if (state.selection?.beat?.sample !== sample) return;
  drawShapes(byId("question-shape"), [
    { shapes: usual, colour: "unreadable", width: 1, opacity: 0.3 },
    { shapes: own, colour: "trace", width: 1.6, opacity: 1 },
  ]);
}
