// The dashboard: it draws the daemon's frames, and posts the operator's commands.
import { byId, figure, make, say } from "./dom.js";
import { showController, showEvent, showFigures, showStatus } from "./panels.js";
import { buildEditor } from "./program.js";
import { Strip } from "./strip.js";

const keptPoints = 1500;
const silenceMs = 3000;

/** @type {{plant: Plant, sensors: Strip[], fields: HTMLInputElement[], actuators: Strip[], inputs: HTMLInputElement[], cost: Strip, points: Point[]} | undefined} */
let view;
/** @type {Status | undefined} */
let status;

/** @param {Command} command */
async function send(command) {
  let text, tone = "bad";
  try {
    const response = await fetch("api/cmd", { method: "POST", body: JSON.stringify(command) });
    /** @type {DaemonEvent} */
    const e = await response.json();
    text = `${command.cmd} ${e.event}` + (e.reason ? `: ${e.reason}` : "");
    tone = e.reason ? "warn" : "dim";
  } catch {
    text = `${command.cmd} did not reach the daemon`;
  }
  say("answer", text);
  byId("answer").className = tone;
}

/**
 * Adds a field that sends a command with a value for the strip's signal.
 * @param {Strip} strip
 * @param {"setpoint" | "manual"} cmd
 */
function valueField(strip, cmd) {
  const { name, min, max } = strip.signal;
  const [label, verb] = cmd === "manual" ? ["Manual input", "Hold"] : ["Setpoint", "Set"];
  const field = Object.assign(make("input", ""), { type: "number", step: "any", required: true, min: min ?? "", max: max ?? "", ariaLabel: `${label} of ${name}` });
  const form = make("form", "", field, make("button", "", verb));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const disturbs = cmd === "manual" && status?.mode === "running";
    if (disturbs && !confirm("A manual input takes the plant from its controller, until you press Start. Go on?")) return;
    void send({ cmd, values: { [name]: field.valueAsNumber } });
    form.reset();
  });
  strip.readout.append(form);
  return field;
}

/**
 * Starts afresh, since the daemon may have restarted with another config.
 * @param {Plant} plant
 */
function build(plant) {
  if (view) for (const strip of [...view.sensors, ...view.actuators, view.cost]) strip.chart.destroy();
  for (const id of ["sensors", "actuators", "cost", "events"]) byId(id).replaceChildren();
  const sensors = plant.sensors.map((s, i, all) => new Strip(byId("sensors"), s, "sensor", i === all.length - 1));
  const actuators = plant.actuators.map((a, i, all) => new Strip(byId("actuators"), a, "actuator", i === all.length - 1));
  const cost = new Strip(byId("cost"), { name: "per tick", unit: "", min: null, max: null }, "cost", true);
  const fields = sensors.map((strip) => valueField(strip, "setpoint"));
  const inputs = actuators.map((strip) => valueField(strip, "manual"));
  buildEditor(plant.sensors, send);
  return { plant, sensors, fields, actuators, inputs, cost, points: [] };
}

/** @param {Frame} frame */
function show(frame) {
  if (frame.plant) view = build(frame.plant);
  if (!view) return;
  const { plant, fields, inputs } = view, now = frame.telemetry;
  status = frame.status;
  showStatus(status);
  showFigures(status, now, plant);
  if (frame.controller) showController(frame.controller);
  frame.events?.forEach(showEvent);

  view.points = view.points.concat(frame.points ?? []).slice(-keptPoints);
  const points = [...view.points.filter((p) => p.ticks < now.ticks), now];
  const times = points.map((p) => (p.ticks - now.ticks) * plant.period_s);
  view.sensors.forEach((strip, i) => {
    strip.draw(times, points.map((p) => p.x?.[i] ?? null), points.map((p) => p.setpoints[i]));
    fields[i].placeholder = now.setpoints[i] == null ? "setpoint" : figure(now.setpoints[i]);
  });
  view.actuators.forEach((strip, j) => strip.draw(times, points.map((p) => p.u[j]), points.map(() => null)));
  plant.actuators.forEach(({ name }, j) => {
    const held = frame.status.manual?.[name];
    inputs[j].placeholder = typeof held === "number" ? figure(held) : "manual";
  });
  view.cost.draw(times, points.map((p) => p.running_cost ?? null), points.map((p) => p.predicted_cost ?? null));
}

// A stream can hang without an error, and a frozen instrument must not look live.
function connect() {
  const source = new EventSource("api/stream");
  const restart = () => {
    source.close();
    clearTimeout(watchdog);
    if (status) showStatus({ ...status, mode: "offline", reason: "", experiment: undefined, last_outcome: undefined, warning: "", uncertified: false });
    setTimeout(connect, 1000);
  };
  let watchdog = setTimeout(restart, 4 * silenceMs);
  source.onerror = restart;
  source.onmessage = (message) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(restart, silenceMs);
    show(JSON.parse(message.data));
  };
}

for (const button of document.querySelectorAll("button")) {
  const cmd = button.dataset.cmd ?? "";
  if (!cmd) continue;
  button.addEventListener("click", () => {
    const disturbs = cmd === "identify" && status?.mode === "running";
    if (!disturbs || confirm("Identify takes the plant from its controller, and excites it. Go on?")) void send({ cmd });
  });
}
connect();
