// A strip is one signal: its readout, and a chart of its recent past.
import { figure, make } from "./dom.js";

/** @param {string} name */
const colour = (name) => () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export class Strip {
  /**
   * @param {HTMLElement} parent
   * @param {Signal} signal
   * @param {"sensor" | "actuator" | "cost"} kind
   * @param {boolean} last whether it carries the time axis
   */
  constructor(parent, signal, kind, last) {
    this.signal = signal;
    // A transient costs thousands of times what noise does, so cost is drawn by its logarithm.
    this.scaled = (/** @type {(number | null)[]} */ values) => (kind === "cost" ? values.map((v) => (v && v > 0 ? Math.log10(v) : null)) : values);
    this.value = make("span", "");
    this.level = make("progress", "");
    this.level.ariaLabel = `${signal.name} within its limits`;
    this.readout = make("div", "readout", make("p", "dim", signal.name), make("p", "value", this.value, make("small", "", signal.unit)));
    if (signal.min != null && signal.max != null) {
      this.readout.append(make("div", "range", String(signal.min), this.level, String(signal.max)));
    }
    const frame = make("div", "");
    parent.append(make("div", "strip", this.readout, frame));

    const height = (kind === "actuator" ? 70 : 100) + (last ? 22 : 0);
    const axis = { stroke: colour("dim"), grid: { stroke: colour("line"), width: 1 }, ticks: { show: false }, font: "11px system-ui, sans-serif", gap: 2 };
    const plain = { points: { show: false }, paths: kind === "cost" ? undefined : uPlot.paths.stepped?.({ align: 1 }) };
    const limit = { ...plain, stroke: colour("bad"), dash: [2, 3], auto: false };
    this.chart = new uPlot({
      width: frame.clientWidth, height, padding: [6, 14, last ? 0 : 6, 0], legend: { show: false }, cursor: { show: false },
      scales: { x: { time: false }, y: { range: (_, lo, hi) => (kind === "cost" ? decades(lo, hi) : span(lo, hi)) } },
      axes: [
        { ...axis, size: last ? 24 : 0, space: 70, incrs: timeSteps, values: (_, ticks, __, ___, step) => ticks.map((t) => (last ? ago(t, step) : "")) },
        kind === "cost"
          ? { ...axis, size: 54, space: 18, incrs: [1, 2, 5, 10, 50], values: (_, powers) => powers.map((v) => label(Number(`1e${v}`))) }
          : { ...axis, size: 54, space: 22, values: (_, ticks) => ticks.map(label) },
      ],
      series: [{}, { ...plain, paths: kind === "actuator" ? plain.paths : undefined, stroke: colour(kind), width: 1.5 }, { ...plain, stroke: colour("setpoint"), dash: [5, 4] }, limit, limit],
    }, [[], [], [], [], []], frame);
    new ResizeObserver(() => this.chart.setSize({ width: frame.clientWidth, height })).observe(frame);
  }

  /**
   * @param {number[]} times seconds, up to 0
   * @param {(number | null)[]} values
   * @param {(number | null)[]} targets
   */
  draw(times, values, targets) {
    const { min, max } = this.signal;
    const now = values.at(-1);
    this.value.textContent = figure(now);
    if (min != null && max != null) this.level.value = ((now ?? min) - min) / (max - min);
    const box = this.readout.getBoundingClientRect();
    if (box.bottom > -400 && box.top < innerHeight + 400) { // a plant may have a hundred signals
      this.chart.setData([times, this.scaled(values), this.scaled(targets), times.map(() => min), times.map(() => max)]);
    }
  }
}

const timeSteps = [0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 43200, 86400, 604800, 1e7, 1e8];

/**
 * @param {number} t
 * @param {number} step
 */
function ago(t, step) {
  const [size, unit] = step >= 3600 ? [3600, "h"] : step >= 60 ? [60, "min"] : [1, "s"];
  return t === 0 ? "now" : `−${Number((-t / size).toPrecision(4))} ${unit}`;
}

/**
 * @param {number | null} lo
 * @param {number | null} hi
 * @returns {[number, number]}
 */
function span(lo, hi) {
  if (lo == null || hi == null) return [0, 1];
  const pad = Math.max(0.12 * (hi - lo), 1e-3 * Math.abs(hi)) || 1;
  return [lo - pad, hi + pad];
}

/** @type {typeof span} */
const decades = (lo, hi) => [Math.floor((lo ?? 0) - 0.1), Math.ceil((hi ?? 0) + 0.1)];

/** @param {number} v */
const label = (v) => (v !== 0 && Math.abs(Math.log10(Math.abs(v))) > 4.5 ? v.toExponential() : String(v));
