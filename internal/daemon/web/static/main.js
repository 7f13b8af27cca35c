// The dashboard: it draws the daemon's frames, and posts the operator's commands.
import { byId, figure, make, say } from "./dom.js";
import { showController, showEvent, showFigures, showStatus } from "./panels.js";
import { Strip } from "./strip.js";

const keptPoints = 1500;
const silenceMs = 3000;

/** @type {{plant: Plant, sensors: Strip[], fields: HTMLInputElement[], actuators: Strip[], cost: Strip, points: Point[]} | undefined} */
let view;
/** @type {Status | undefined} */
let status;

/** @param {{cmd: string, values?: Record<string, number>}} command */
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

/** @param {Strip} strip */
function setpointField(strip) {
  const { name, min, max } = strip.signal;
  const field = Object.assign(make("input", ""), { type: "number", step: "any", required: true, min: min ?? "", max: max ?? "", ariaLabel: `Setpoint of ${name}` });
  const form = make("form", "", field, make("button", "", "Set"));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void send({ cmd: "setpoint", values: { [name]: field.valueAsNumber } });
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
  return { plant, sensors, fields: sensors.map(setpointField), actuators, cost, points: [] };
}

/** @param {Frame} frame */
function show(frame) {
  if (frame.plant) view = build(frame.plant);
  if (!view) return;
  const { plant, fields } = view, now = frame.telemetry;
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
  button.addEventListener("click", () => {
    const disturbs = cmd === "identify" && status?.mode === "running";
    if (!disturbs || confirm("Identify takes the plant from its controller, and excites it. Go on?")) void send({ cmd });
  });
}
connect();
