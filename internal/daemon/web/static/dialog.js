// The dialog that asks before a command. It is not modal, since that would disable Stop now in the header.
import { byId, say } from "./dom.js";

/** @typedef {{title: string, text: string, verb: string}} Question */

const dialog = /** @type {HTMLDialogElement} */ (byId("question"));
const main = /** @type {HTMLElement} */ (document.querySelector("main"));

/** @type {((yes: boolean) => void) | undefined} */
let settle;

/**
 * @param {Question} question
 * @returns {Promise<boolean>}
 */
export function ask({ title, text, verb }) {
  dismiss();
  say("question-title", title);
  say("question-text", text);
  say("confirm", verb);
  dialog.show();
  main.inert = true;
  return new Promise((resolve) => (settle = resolve));
}

/** @param {boolean} yes */
function answer(yes) {
  main.inert = false;
  dialog.close();
  settle?.(yes);
  settle = undefined;
}

/** Answers an open question with no, and returns whether there was one. */
export function dismiss() {
  const wasOpen = dialog.open;
  answer(false);
  return wasOpen;
}

// The second click of a double click may land on this button, and is no answer.
byId("confirm").addEventListener("click", (event) => event.detail <= 1 && answer(true));
byId("cancel").addEventListener("click", dismiss);
addEventListener("keydown", (event) => event.key === "Escape" && dismiss());
