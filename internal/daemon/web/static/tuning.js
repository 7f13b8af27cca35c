// The slider that makes the loop gentler or brisker, by a redesign from the stored data.
import { order } from "./commands.js";
import { byId, say } from "./dom.js";

const slider = /** @type {HTMLInputElement} */ (byId("briskness"));
const showAsked = () => say("asked", slider.valueAsNumber.toFixed(2));

/** @type {Status | undefined} */
let before;

/**
 * @param {Status} s
 * @param {Plant} plant
 */
export function showTuning(s, plant) {
  // Only the objective loads has a sensitivity, and only an experiment leaves data.
  byId("tuning").hidden = !s.sensitivity || !(s.controller_id || s.proposed_id || s.last_outcome);
  say("in-force", `${s.sensitivity} is in force`);
  say("redesign", plant.review ? "Propose" : "Redesign…");
  const proposalEnded = before?.proposed_id && !s.proposed_id;
  if (s.sensitivity && (s.sensitivity !== before?.sensitivity || proposalEnded)) {
    slider.min = String(Math.min(Number(slider.min), Math.floor(s.sensitivity * 20) / 20));
    slider.max = String(Math.max(Number(slider.max), Math.ceil(s.sensitivity)));
    slider.valueAsNumber = s.sensitivity;
    showAsked();
  }
  before = s;
}

slider.addEventListener("input", showAsked);
byId("tuning").addEventListener("submit", (event) => {
  event.preventDefault();
  void order({ cmd: "redesign", sensitivity: slider.valueAsNumber });
});
