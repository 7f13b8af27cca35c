// The operator's commands: which are possible, and how one is asked about and sent.
import { shownProposal } from "./designs.js";
import { ask, dismiss } from "./dialog.js";
import { buttonById, byId, say } from "./dom.js";
import { questionFor, safeInput } from "./questions.js";

/** @type {{status: Status, plant: Plant} | undefined} */
let known;

/**
 * @param {string} text
 * @param {string} tone
 */
function showAnswer(text, tone) {
  say("answer", text);
  byId("answer").className = tone;
  if (tone !== "dim") byId("answer").scrollIntoView({ block: "nearest" }); // The button may be far from it.
}

/** @param {Command} command */
async function send(command) {
  let text, tone = "bad";
  try {
    const response = await fetch("api/cmd", { method: "POST", body: JSON.stringify(command) });
    /** @type {DaemonEvent} */
    const e = await response.json();
    text = `${command.cmd} ${e.event}` + (e.reason ? `: ${e.reason}` : "");
    tone = e.event === "rejected" ? "warn" : "dim";
  } catch {
    text = `${command.cmd} did not reach the daemon`;
  }
  showAnswer(text, tone);
}

/**
 * Sends a command, after a question if it disturbs the plant. It returns false if the operator declines.
 * @param {Command} command
 */
export async function order(command) {
  const question = known && questionFor(command, known.status, known.plant);
  if (question && !(await ask(question))) return false;
  await send(command);
  return true;
}

/** @param {Status} s */
const situation = (s) => JSON.stringify([s.mode, s.controller_id, s.previous_id, s.proposed_id]);

/**
 * @param {Status} s
 * @param {Plant} plant
 */
export function showControls(s, plant) {
  // An open question says what would have happened in the situation before.
  if (known && situation(known.status) !== situation(s) && dismiss()) showAnswer("The loop changed meanwhile, so nothing was sent.", "warn");
  known = { status: s, plant };

  const latched = s.mode === "tripped" && s.fault !== "stale";
  const free = !s.experiment && s.mode !== "tripped";
  const proposalSeen = s.proposed_id && s.proposed_id === shownProposal();
  /** @type {Record<string, unknown>} */
  const possible = {
    identify: free, refine: free && s.mode === "running" && !s.uncertified, abort: s.experiment,
    start: free && ["idle", "manual"].includes(s.mode) && s.controller_id, ack: latched, rollback: !s.experiment && s.previous_id,
    redesign: !s.experiment && !latched, approve: proposalSeen && !s.experiment && !latched, discard: proposalSeen,
  };
  for (const button of document.querySelectorAll("button")) {
    const name = button.dataset.cmd ?? button.id;
    if (!button.closest("#zoom")) button.disabled = s.mode === "offline" || (name in possible && !possible[name]);
  }
  // A command may get through where the stream does not.
  buttonById("stop-now").disabled = false;
  byId("decision").hidden = !s.proposed_id;
  say("meanwhile", s.mode === "idle" ? `Meanwhile nothing holds the plant: it gets ${safeInput(plant)}, and drifts.` : "");
}

for (const button of document.querySelectorAll("button")) {
  const { cmd } = button.dataset;
  if (cmd) button.addEventListener("click", () => void order({ cmd }));
}
// Each names the proposal on the screen, so that it cannot act on a newer one unseen.
for (const cmd of ["approve", "discard"]) byId(cmd).addEventListener("click", () => void order({ cmd, controller_id: shownProposal() }));
byId("stop-now").addEventListener("click", () => {
  dismiss();
  void send({ cmd: "stop" });
});
