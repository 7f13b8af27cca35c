// The history: a strip for each signal, with the fields that set a setpoint or hold an input.
import { order } from "./commands.js";
import { byId, duration, figure, make, quantity } from "./dom.js";
import { Strip } from "./strip.js";
import { Trace } from "./trace.js";
import { Zoom } from "./zoom.js";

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
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await order({ cmd, values: { [name]: field.valueAsNumber } })) form.reset();
  });
  strip.readout.append(form);
  return field;
}

/**
 * @param {"sensor" | "actuator" | "disturbance"} kind
 * @param {Signal[]} signals
 */
function strips(kind, signals = []) {
  const parent = byId(`${kind}s`);
  parent.replaceChildren();
  return signals.map((signal, i) => new Strip(parent, signal, kind, i === signals.length - 1));
}

/**
 * Says how far a sensor has lately been from its setpoint, while a controller runs.
 * @param {Telemetry} t
 * @param {number} sensor
 * @param {string} unit
 */
function recentError(t, sensor, unit) {
  if (!t.scatter || !t.scatter_s) return "";
  const included = t.moving ? "loads and the way to the setpoint" : "loads";
  return `RMS error of the last ${duration(t.scatter_s)}, ${included} included: ${quantity(t.scatter[sensor], unit, 2)}`;
}

export class History {
  /** @param {Plant} plant */
  constructor(plant) {
    this.plant = plant;
    this.trace = new Trace(plant.trace_points);
    this.zoom = new Zoom(plant.period_s, () => this.draw());
    this.sensors = strips("sensor", plant.sensors);
    this.actuators = strips("actuator", plant.actuators);
    this.disturbances = strips("disturbance", plant.disturbances);
    this.charts = [...this.sensors, ...this.actuators, ...this.disturbances].map((strip) => strip.chart);
    this.setpointFields = this.sensors.map((strip) => valueField(strip, "setpoint"));
    this.manualFields = this.actuators.map((strip) => valueField(strip, "manual"));
    for (const chart of this.charts) this.zoom.attach(chart);
    /** @type {Point | undefined} */
    this.now = undefined;
  }

  destroy() {
    for (const chart of this.charts) chart.destroy();
  }

  /** @param {Frame} frame */
  add({ trace, telemetry: now, status }) {
    this.trace.add(trace);
    this.now = now;
    this.sensors.forEach((strip, i) => {
      strip.read(now.x?.[i], recentError(now, i, strip.signal.unit));
      this.setpointFields[i].placeholder = now.setpoints[i] == null ? "setpoint" : figure(now.setpoints[i]);
    });
    this.actuators.forEach((strip, j) => {
      const held = status.manual?.[strip.signal.name];
      const duty = now.duty?.[j];
      if (duty != null) {
        strip.read(duty, "The line is the relay's duty. Zoom in to see when it was on.", now.u[j] === strip.signal.max ? "(on now)" : "(off now)");
      } else {
        strip.read(now.u[j]);
      }
      this.manualFields[j].placeholder = typeof held === "number" ? figure(held) : "manual";
    });
    this.disturbances.forEach((strip, k) => strip.read(now.d?.[k]));
    this.draw();
  }

  draw() {
    if (!this.now) return;
    const period = this.plant.period_s, { points: all, exactFrom } = this.trace.joined(this.now);
    const shown = this.zoom.fit(all[0].ticks * period, exactFrom * period, this.now.ticks * period);
    const timeOf = (/** @type {Point} */ p) => p.ticks * period - shown.origin;
    // With a point past each end, the lines reach the edges.
    const points = all.filter((p, k) => timeOf(all[k + 1] ?? p) >= shown.from && timeOf(all[k - 1] ?? p) <= shown.to);
    const times = points.map(timeOf);
    this.sensors.forEach((strip, i) => strip.draw(shown, times, points.map((p) => p.x?.[i] ?? null), points.map((p) => p.setpoints[i])));
    this.actuators.forEach((strip, j) => {
      const pulses = this.now?.duty?.[j] == null ? [] : points.map((p) => p.u[j]);
      strip.draw(shown, times, points.map((p) => p.duty?.[j] ?? p.u[j]), undefined, pulses);
    });
    this.disturbances.forEach((strip, k) => strip.draw(shown, times, points.map((p) => p.d?.[k] ?? null)));
  }
}
