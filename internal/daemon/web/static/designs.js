// The figures and the plots of the designs. The daemon draws them, as it does for a report, and escapes users' text.
import { byId, getJSON, say } from "./dom.js";

const firstRetryMs = 500, longestRetryMs = 60_000;
const parts = /** @type {const} */ (["lead", "detail"]);

/** @type {Designs} */
let shown = { lead: "", detail: "" };
let wanted = "", request = 0;

/** The id of the proposal whose figures are on the screen. */
export const shownProposal = () => shown.proposed_id;

/** @param {string} text */
function note(text) {
  say("designs-note", text);
  byId("designs-note").hidden = !text;
}

/**
 * @param {number} own the number of this request, which a later one ends
 * @param {number} retryMs
 */
async function load(own, retryMs) {
  /** @type {Designs | undefined} */
  const designs = await getJSON("api/designs").catch(() => undefined);
  if (own !== request) return;
  if (designs) {
    for (const part of parts) {
      if (designs[part] !== shown[part]) byId(part).innerHTML = designs[part];
      byId(part).classList.remove("outdated");
    }
    shown = designs;
  }
  note(designs ? "" : "The figures did not arrive. Trying again.");
  if (!designs || designs.partial) setTimeout(() => own === request && load(own, Math.min(2 * retryMs, longestRetryMs)), retryMs);
}

/**
 * Fetches the designs if they have changed.
 * @param {Status} s
 * @param {boolean} reconnected
 */
export function showDesigns(s, reconnected) {
  const refused = s.last_outcome?.event === "refused" && s.last_outcome.experiment;
  const key = JSON.stringify([s.controller_id, s.proposed_id, refused]);
  if (key === wanted && !reconnected) return;
  wanted = key;
  for (const part of parts) byId(part).classList.add("outdated");
  note(!shown.lead && (s.controller_id || s.proposed_id || refused) ? "Working out the figures…" : "");
  void load(++request, firstRetryMs);
}
