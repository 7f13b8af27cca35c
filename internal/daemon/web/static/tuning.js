// The slider that makes the loop gentler or brisker, by a redesign from the stored data.
import { order } from "./commands.js";
import { byId, figure, say } from "./dom.js";

const slider = /** @type {HTMLInputElement} */ (byId("briskness"));
const showAsked = () => say("asked", slider.valueAsNumber.toFixed(2));

/**
 * Sets a mark beside the slider at a value.
 * @param {HTMLElement} mark
 * @param {number} value
 */
function place(mark, value) {
  const low = Number(slider.min), high = Number(slider.max);
  mark.style.left = `${(100 * (value - low)) / (high - low)}%`;
}

/** @type {Status | undefined} */
let before;

/**
 * @param {Status} s
 * @param {Plant} plant
 */
export function showTuning(s, plant) {
  // Only the objective loads has a sensitivity, and only an experiment leaves data.
  byId("tuning").hidden = !s.sensitivity || !(s.controller_id || s.proposed_id || s.last_outcome);
  say("in-force", s.softened ? `${s.sensitivity}, softened to ${figure(s.softened)}` : `${s.sensitivity} in force`);
  say("redesign", plant.review ? "Propose" : "Redesign…");
  const proposalEnded = before?.proposed_id && !s.proposed_id;
  if (s.sensitivity && (s.sensitivity !== before?.sensitivity || proposalEnded)) {
    slider.min = String(Math.min(Number(slider.min), Math.floor(s.sensitivity * 20) / 20));
    slider.max = String(Math.max(Number(slider.max), Math.ceil(s.sensitivity)));
    slider.valueAsNumber = s.sensitivity;
    showAsked();
    place(byId("in-force"), s.sensitivity);
    for (const mark of byId("tuning").querySelectorAll("span")) {
      if (mark.dataset.at) place(mark, Number(mark.dataset.at));
    }
  }
  before = s;
}

slider.addEventListener("input", showAsked);
byId("tuning").addEventListener("submit", (event) => {
  event.preventDefault();
  void order({ cmd: "redesign", sensitivity: slider.valueAsNumber });
});
