// The stretch of time that the history shows, and the buttons and the drag that change it.
// Times are in seconds since the daemon's first tick.
import { buttonById, byId, duration, make, say } from "./dom.js";

/**
 * What the charts draw. From and to count from the origin: the present if it is live, and else the window's start.
 * @typedef {{from: number, to: number, origin: number, live: boolean}} Shown
 */

/** @type {[number, string][]} */
const ranges = [[1, "1 s"], [10, "10 s"], [60, "1 min"], [600, "10 min"], [3600, "1 h"], [21600, "6 h"], [86400, "1 day"], [604800, "1 week"], [2592000, "30 days"]];
const offeredRanges = 3, ticksInRange = 50, fewestTicks = 4, leastDragPx = 8;

export class Zoom {
  /**
   * @param {number} period
   * @param {() => void} changed
   */
  constructor(period, changed) {
    this.period = period;
    this.changed = changed;
    /** @type {number | undefined} how much is shown; by default, all that is not averaged */
    this.length = undefined;
    /** @type {number | undefined} where a fixed window ends */
    this.end = undefined;
    this.drawn = { start: 0, end: 0, oldest: 0, now: 0 };

    /** @type {typeof ranges} */
    const offered = [...ranges.filter(([length]) => length >= ticksInRange * period).slice(0, offeredRanges), [Infinity, "All"]];
    this.buttons = offered.map(([length, name]) => ({ length, button: Object.assign(make("button", "", name), { onclick: () => this.set(length) }) }));
    byId("ranges").replaceChildren(...this.buttons.map(({ button }) => button));
    byId("earlier").onclick = () => this.pan(-0.5);
    byId("later").onclick = () => this.pan(0.5);
    byId("reset-zoom").onclick = () => this.set();
  }

  /**
   * @param {number} [length]
   * @param {number} [end] without it, the window follows the present
   */
  set(length, end) {
    this.length = length;
    this.end = end;
    this.changed();
  }

  /** @param {number} share of the window's length */
  pan(share) {
    const { start, end, oldest, now } = this.drawn, length = end - start;
    const moved = Math.max(end + share * length, oldest + length);
    this.set(length, moved < now ? moved : undefined);
  }

  /**
   * Lets a mouse or a finger choose a window by dragging across a chart.
   * @param {uPlot} chart
   */
  attach(chart) {
    const { over } = chart;
    /** @type {{px: number, time: number} | undefined} */
    let first;
    const place = (/** @type {PointerEvent} */ event) => {
      const box = over.getBoundingClientRect(), px = Math.min(Math.max(event.clientX - box.left, 0), box.width);
      return { px, time: this.drawn.start + (px / box.width) * (this.drawn.end - this.drawn.start) };
    };
    const mark = (left = 0, width = 0) => chart.setSelect({ left, width, top: 0, height: over.clientHeight }, false);
    over.onpointerdown = (event) => {
      if (event.button !== 0) return;
      first = place(event);
      over.setPointerCapture(event.pointerId);
    };
    over.onpointermove = (event) => first && mark(Math.min(first.px, place(event).px), Math.abs(place(event).px - first.px));
    over.onpointerup = (event) => {
      const last = place(event);
      if (first && Math.abs(last.px - first.px) >= leastDragPx) {
        this.set(Math.max(Math.abs(last.time - first.time), fewestTicks * this.period), Math.max(first.time, last.time));
      }
    };
    over.onlostpointercapture = () => {
      first = undefined;
      mark();
    };
    over.ondblclick = () => this.set();
  }

  /**
   * Works out the window for a history, and shows it on the buttons.
   * @param {number} oldest
   * @param {number} exactFrom the points before it are means
   * @param {number} now
   * @returns {Shown}
   */
  fit(oldest, exactFrom, now) {
    const live = this.end === undefined, end = this.end ?? now;
    const asked = this.length ?? now - exactFrom;
    const length = Math.max(live ? Math.min(asked, now - oldest) : asked, fewestTicks * this.period), start = end - length;
    this.drawn = { start, end, oldest, now };

    for (const range of this.buttons) range.button.ariaPressed = String(live && range.length === this.length);
    buttonById("earlier").disabled = start <= oldest + this.period;
    buttonById("later").disabled = live;
    buttonById("reset-zoom").disabled = this.length === undefined;
    const averaged = oldest < exactFrom && start < exactFrom - this.period ? " Older readings are averaged." : "";
    say("window", (live ? "Drag across a chart to zoom." : `Zoomed: ${duration(length)}, from ${duration(now - start)} ago.`) + averaged);
    return live ? { from: -length, to: 0, origin: now, live } : { from: 0, to: length, origin: start, live };
  }
}
