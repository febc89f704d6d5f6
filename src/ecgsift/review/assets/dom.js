// Building elements. Strings always become text, never markup.

import { perform } from "./queue.js";
import { state } from "./store.js";

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A clicked button hands the focus to the paper, so that Space and the arrows go on working there.
export function onPress(target, action) {
  target.addEventListener("click", (event) => {
    if (event.detail > 0 && !target.closest("dialog")) focusPaper();
    if (target.getAttribute("aria-disabled") !== "true") perform(action);
  });
  return target;
}

export function button(attributes, action, ...children) {
  return onPress(element("button", { type: "button", ...attributes }, ...children), action);
}

// Unlike `disabled`, this lets a button keep the focus.
export function enable(target, isEnabled) {
  target.setAttribute("aria-disabled", !isEnabled);
}

export function focusPaper() {
  byId("paper").focus({ preventScroll: true });
}

// Replace a list's rows, and leave the focus at the same place in it.
export function fill(list, rows) {
  const place = [...list.children].indexOf(document.activeElement);
  list.replaceChildren(...rows);
  if (place >= 0) rows[Math.min(place, rows.length - 1)]?.focus();
}

export function swatch(name) {
  const made = element("span", { class: "swatch" });
  made.style.background = `var(--${state.recording.rhythm_of_kind[name] ?? name})`;
  return made;
}
