// The panel for ramps and holds: an editor of steps, and the progress of the program that runs.
import { byId, duration, figure, make, say } from "./dom.js";

// What Go's time.ParseDuration takes, from milliseconds up.
const timePattern = String.raw`([0-9]+(\.[0-9]+)?(ms|s|m|h))+`;

/**
 * @param {string} name
 * @param {string} placeholder
 */
const timeField = (name, placeholder) =>
  Object.assign(make("input", ""), { name, placeholder, pattern: timePattern, ariaLabel: name, title: "A time with its unit, such as 90s, 30m or 2h30m" });

/** @param {Signal[]} sensors */
function addStep(sensors) {
  const sensor = Object.assign(make("select", "", ...sensors.map((s) => new Option(s.name, s.name))), { name: "sensor", ariaLabel: "Sensor" });
  const value = Object.assign(make("input", ""), { name: "value", type: "number", step: "any", required: true, placeholder: "to", ariaLabel: "Setpoint" });
  const limit = () => Object.assign(value, { min: sensors[sensor.selectedIndex].min ?? "", max: sensors[sensor.selectedIndex].max ?? "" });
  sensor.addEventListener("change", limit);
  limit();
  const remove = Object.assign(make("button", "", "×"), { type: "button", ariaLabel: "Remove this step" });
  const within = Object.assign(make("input", ""), {
    name: "within", type: "number", step: "any", min: "1e-9", placeholder: "within", ariaLabel: "Within",
    title: "The step's time counts only while the sensor is this near its setpoint",
  });
  const row = make("div", "step", sensor, value, remove, timeField("over", "over 1h"), within, timeField("hold", "hold 5m"));
  remove.addEventListener("click", () => row.remove());
  byId("steps").append(row);
}

/**
 * @param {Element} row
 * @returns {Step}
 */
function readStep(row) {
  const text = (/** @type {string} */ name) => /** @type {HTMLInputElement} */ (row.querySelector(`[name=${name}]`)).value;
  return { values: { [text("sensor")]: Number(text("value")) }, over: text("over") || undefined, within: Number(text("within")) || undefined, hold: text("hold") || undefined };
}

let editedSensors = "";

/**
 * Sets the editor up. What has been typed outlasts a reconnection, unless the sensors have changed.
 * @param {Signal[]} sensors
 * @param {(command: Command) => Promise<unknown>} send
 */
export function buildEditor(sensors, send) {
  if (editedSensors === JSON.stringify(sensors)) return;
  editedSensors = JSON.stringify(sensors);
  byId("steps").replaceChildren();
  addStep(sensors);
  byId("add-step").onclick = () => addStep(sensors);
  byId("editor").onsubmit = (event) => {
    event.preventDefault();
    const then = /** @type {HTMLSelectElement} */ (byId("then")).value;
    void send({ cmd: "program", steps: [...byId("steps").children].map(readStep), then });
  };
}

/** @param {Record<string, number>} [values] */
export const namedValues = (values) => Object.entries(values ?? {}).map(([name, v]) => `${name} = ${Number(figure(v, 6))}`).join(", ");

/** @param {Step} step */
export const describeStep = (step) => [namedValues(step.values), step.over && `over ${step.over}`, step.within && `within ${step.within}`, step.hold && `hold ${step.hold}`].filter(Boolean).join(" ");

/** @param {Status} s */
export function showProgram(s) {
  const p = s.program;
  byId("program").hidden = !p;
  if (!p) return;
  const step = p.steps > 1 ? `step ${p.step} of ${p.steps}: ` : "";
  const action = [p.phase, p.values && (p.phase === "ramping" ? "to" : "at"), namedValues(p.values)].filter(Boolean).join(" ");
  say("program-step", step + action + (p.waiting ? `; waiting for the plant to come within ${p.within}` : ""));
  say("program-left", `${p.paused ? "paused, " : ""}${duration(p.seconds_left)} left, then ${p.then}`);
  byId("program-left").className = p.paused || p.waiting ? "warn" : "dim";
  /** @type {HTMLProgressElement} */ (byId("program-progress")).value = p.ticks / p.total;
}
