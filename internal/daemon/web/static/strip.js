// A strip is one signal: its readout, and a chart of its past.
import { figure, make } from "./dom.js";

/** @param {string} name */
const colour = (name) => () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

// A relay's pulses are drawn with this opacity, in hexadecimal, and only while a switch has so many pixels to itself.
const faint = "30", pixelsPerSwitch = 8;

export class Strip {
  /**
   * @param {HTMLElement} parent
   * @param {Signal} signal
   * @param {"sensor" | "actuator" | "disturbance"} kind
   * @param {boolean} last whether it carries the time axis
   */
  constructor(parent, signal, kind, last) {
    this.signal = signal;
    /** @type {import("./zoom.js").Shown} */
    this.shown = { from: -1, to: 0, origin: 0, live: true };
    this.value = make("span", "");
    this.state = make("small", "");
    this.caption = make("p", "caption dim small");
    this.level = make("progress", "");
    this.level.ariaLabel = `${signal.name} within its limits`;
    this.readout = make("div", "readout", make("p", "dim", signal.name), make("p", "value", this.value, make("small", "", signal.unit), this.state));
    if (signal.min != null && signal.max != null) {
      this.readout.append(make("div", "range", String(signal.min), this.level, String(signal.max)));
    }
    const frame = make("div", "");
    parent.append(make("div", "strip", this.readout, frame, this.caption));

    const height = (kind === "sensor" ? 100 : 76) + (last ? 22 : 0);
    const axis = { stroke: colour("dim"), grid: { stroke: colour("line"), width: 1 }, ticks: { show: false }, font: "11px system-ui, sans-serif", gap: 2 };
    const plain = { points: { show: false }, paths: uPlot.paths.stepped?.({ align: 1 }) };
    const limit = { ...plain, stroke: colour("bad"), dash: [2, 3], auto: false };
    const pulses = { ...plain, width: 0, fill: () => `${colour(kind)()}${faint}`, fillTo: signal.min ?? 0 };
    this.chart = new uPlot({
      width: frame.clientWidth, height, padding: [6, 20, last ? 0 : 6, 0], legend: { show: false }, cursor: { show: false },
      scales: { x: { time: false, range: () => [this.shown.from, this.shown.to] }, y: { range: (_, lo, hi) => span(lo, hi, signal) } },
      axes: [
        { ...axis, size: last ? 24 : 0, space: 70, incrs: timeSteps, values: (_, ticks, __, ___, step) => ticks.map((t) => (last ? timeLabel(t, step, this.shown.live) : "")) },
        { ...axis, size: 54, space: 22, values: (_, ticks) => ticks.map(label) },
      ],
      series: [{}, { ...plain, paths: kind === "actuator" ? plain.paths : undefined, stroke: colour(kind), width: 1.5 }, { ...plain, stroke: colour("setpoint"), dash: [5, 4] }, limit, limit, pulses],
    }, [[], [], [], [], [], []], frame);
    new ResizeObserver(() => this.chart.setSize({ width: frame.clientWidth, height })).observe(frame);
  }

  /**
   * @param {number | null | undefined} now
   * @param {string} caption
   * @param {string} state whether a relay is on
   */
  read(now, caption = "", state = "") {
    const { min, max } = this.signal;
    this.value.textContent = state && now != null ? String(Number(figure(now, 3))) : figure(now);
    this.state.textContent = state;
    if (this.caption.textContent !== caption) this.caption.textContent = caption;
    if (min != null && max != null) this.level.value = ((now ?? min) - min) / (max - min);
  }

  /**
   * @param {import("./zoom.js").Shown} shown
   * @param {number[]} times in seconds from its origin
   * @param {(number | null)[]} values
   * @param {(number | null)[]} targets
   * @param {number[]} pulses a relay's own values, where the line is its duty
   */
  draw(shown, times, values, targets = times.map(() => null), pulses = []) {
    const { min, max } = this.signal;
    const box = this.readout.getBoundingClientRect();
    if (box.bottom > -400 && box.top < innerHeight + 400) { // a plant may have a hundred signals
      this.shown = shown;
      const switches = pulses.filter((u, k) => u !== pulses[k - 1]).length;
      const distinct = pulses.length > 0 && pulses.every((u) => u === min || u === max) && switches * pixelsPerSwitch < this.chart.width;
      this.chart.setData([times, values, targets, times.map(() => min), times.map(() => max), distinct ? pulses : times.map(() => null)]);
    }
  }
}

const timeSteps = [0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 43200, 86400, 604800, 1e7, 1e8];

/**
 * @param {number} t
 * @param {number} step
 * @param {boolean} live whether 0 is the present, or else the start of a fixed window
 */
function timeLabel(t, step, live) {
  const [size, unit] = step >= 3600 ? [3600, "h"] : step >= 60 ? [60, "min"] : [1, "s"];
  if (t === 0) return live ? "now" : "0";
  return `${t < 0 ? "−" : "+"}${Number(Math.abs(t / size).toPrecision(4))} ${unit}`;
}

/**
 * A signal that stands still is shown within its limits.
 * @param {number | null} lo
 * @param {number | null} hi
 * @param {Signal} signal
 * @returns {[number, number]}
 */
function span(lo, hi, { min, max }) {
  if (lo === hi && min != null && max != null) return [min - 0.04 * (max - min), max];
  if (lo == null || hi == null) return [0, 1];
  const pad = Math.max(0.12 * (hi - lo), 1e-3 * Math.abs(hi)) || 1;
  return [lo - pad, hi + pad];
}

/** @param {number} v */
const label = (v) => (v !== 0 && Math.abs(Math.log10(Math.abs(v))) > 4.5 ? v.toExponential() : String(v));
