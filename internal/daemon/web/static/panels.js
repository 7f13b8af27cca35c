// The panels beside the charts.
import { byId, duration, figure, make, say, sentence } from "./dom.js";
import { describeStep, showProgram } from "./program.js";

/** @type {Record<string, string>} */
const tones = {
  running: "good", deployed: "good", cleared: "good", finished: "good", tripped: "bad", offline: "bad",
  exciting: "warn", manual: "warn", refused: "warn", aborted: "warn", rejected: "warn", drift: "warn", rolled_back: "warn", softened: "warn",
  proposed: "proposed",
};

/** @param {string} id */
const bar = (id) => /** @type {HTMLProgressElement} */ (byId(id));

/** @param {Status} s */
export function showStatus(s) {
  document.title = `${s.name}: ${s.mode}`;
  document.body.classList.toggle("lost", s.mode === "offline");
  say("name", s.name);
  say("mode", s.mode);
  say("reason", s.mode === "tripped" ? "" : s.reason); // A trip has an alert of its own.
  byId("mode").className = tones[s.mode] ?? "dim";
  showAlerts(s);
  showProgram(s);

  const e = s.experiment;
  byId("experiment").hidden = !e;
  if (e) {
    say("phase", `${e.kind}: ${e.phase}`);
    const done = e.total ? `${e.ticks} of ${e.total} ticks` : `${e.ticks} ticks so far`;
    say("left", e.kind === "redesign" ? "" : done + (e.seconds_left ? `, ${duration(Math.ceil(e.seconds_left))} left` : ""));
    say("phase-note", e.total || e.kind === "redesign" ? "" : whyNoLength(e.targets));
    if (e.total) {
      bar("progress").value = e.ticks / e.total;
    } else {
      bar("progress").removeAttribute("value"); // A bar without a value shows that the end is not known.
    }
  }
}

/** @param {Record<string, number> | undefined} targets where the experiment steers the sensors */
function whyNoLength(targets) {
  if (!targets) return "Its length is known only once the plant is at its operating point.";
  const aims = Object.entries(targets).map(([name, target]) => `${name} to ${figure(target)}`).join(", ");
  return `It steers ${aims}, short of the setpoint on purpose. Its length is known only once it is there.`;
}

/**
 * Shows each reading with its setpoint, and each output.
 * @param {Telemetry} t
 * @param {Plant} plant
 */
export function showSignals(t, plant) {
  const tile = (/** @type {Signal} */ signal, /** @type {number | null | undefined} */ value, /** @type {string} */ note) =>
    make("div", "", make("dt", "", signal.name), make("dd", "", make("b", "", figure(value)), ` ${signal.unit ?? ""}`), make("dd", "", make("small", "", note)));
  const sensors = plant.sensors.map((s, i) => tile(s, t.x?.[i], t.setpoints[i] == null ? "reading" : `setpoint ${figure(t.setpoints[i])}`));
  const actuators = plant.actuators.map((a, j) => {
    const duty = t.duty?.[j];
    return duty == null ? tile(a, t.u[j], "output") : tile(a, duty, t.u[j] === a.max ? "duty; on now" : "duty; off now");
  });
  byId("signals").replaceChildren(...sensors, ...actuators);
}

let shownAlerts = "";

/** @param {Status} s */
function showAlerts(s) {
  /** @type {[string, string, string, string?][]} */
  const alerts = [];
  const last = s.last_outcome;
  if (s.mode === "offline") alerts.push(["bad", "No contact with the daemon", "What is shown is old. Trying again"]);
  if (s.mode === "tripped") {
    alerts.push(["bad", "Tripped: the safe input is in force", s.reason, s.fault === "stale" ? undefined : "mend the cause, then acknowledge the trip"]);
  }
  if (s.uncertified) {
    const why = s.experiment ? "the experiment holds the plant by a feedback that is not proved stable, as is usual while it learns" : "the gain from the config is driving the plant";
    alerts.push(["warn", "Uncertified", why]);
  }
  if (last?.event === "refused" && !s.experiment) alerts.push(["warn", "Refused: no new controller was deployed", last.reason ?? "", last.advice]);
  if (s.warning) alerts.push(["warn", "Needs attention", s.warning]);
  if (shownAlerts === JSON.stringify(alerts)) return;
  shownAlerts = JSON.stringify(alerts);
  byId("alerts").replaceChildren(...alerts.map(([tone, title, reason, advice]) =>
    make("div", `alert ${tone}`, make("strong", "", title), make("p", "", sentence(s.mode === "offline" ? reason : `Why: ${reason}`)), make("p", "", advice ? sentence(`What to do: ${advice}`) : ""))));
}

/**
 * @param {Telemetry} t
 * @param {Plant} plant
 */
export function showTiming(t, plant) {
  const pair = (/** @type {number[]} */ ...us) => us.map((v) => duration(v / 1e6)).join(" / ");
  say("clock", `${duration(plant.period_s)}, ${plant.clock} clock`);
  say("late", plant.clock === "lockstep" ? "–" : pair(t.timing.late_p50_us, t.timing.late_p99_us));
  say("step", pair(t.timing.step_p50_us, t.timing.step_p99_us));
  say("missed", `${t.timing.missed} / ${t.ticks}`);
}

// The certificate's own terms are folded at the foot of the page, so an event does without them.
const certificateTerms = / \(every plant in the set is stable[^)]*\)/;

/**
 * Returns an event's paragraphs, the plainest first.
 * @param {DaemonEvent} e
 */
function paragraphs(e) {
  if (e.event === "extended") return [make("p", "", e.advice ?? ""), make("p", "dim small", `Why: ${e.reason}`)];
  const parts = [describeStep(e), ...(e.steps ?? []).map(describeStep), e.then && `then ${e.then}`, e.reason?.replace(certificateTerms, ""), e.advice];
  return [...(e.comparison ?? []).map((text) => make("p", "", text)), make("p", "dim", parts.filter(Boolean).join("; "))];
}

/** @param {DaemonEvent} e */
export function showEvent(e) {
  const list = byId("events");
  const title = [e.event !== "softened" && e.cmd, e.event.replace("_", " "), e.fault && `(${e.fault})`].filter(Boolean).join(" ");
  const time = make("time", "dim small", new Date(e.time).toLocaleTimeString([], { hourCycle: "h23" }));
  list.prepend(make("li", "", make("p", "split", make("strong", tones[e.event] ?? "", title), time), ...paragraphs(e)));
  list.children[50]?.remove();
}
