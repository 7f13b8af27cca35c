// The dashboard: it follows the daemon's frames, and hands each to the parts of the page.
import { order, showControls } from "./commands.js";
import { showDesigns } from "./designs.js";
import { byId } from "./dom.js";
import { refreshExperiments } from "./experiments.js";
import { History } from "./history.js";
import { showEvent, showSignals, showStatus, showTiming } from "./panels.js";
import { buildEditor } from "./program.js";
import { showTuning } from "./tuning.js";

const silenceMs = 3000;

/** @type {History | undefined} */
let history;
/** @type {Status | undefined} */
let status;

/**
 * Starts afresh, since the daemon may have restarted with another config.
 * @param {Plant} plant
 */
function build(plant) {
  history?.destroy();
  history = new History(plant);
  byId("events").replaceChildren();
  buildEditor(plant.sensors, order);
}

/**
 * @param {Status} s
 * @param {Plant} plant
 */
function showState(s, plant) {
  status = s;
  showStatus(s);
  showControls(s, plant);
  showTuning(s, plant);
}

/** @param {Frame} frame */
function show(frame) {
  if (frame.plant) build(frame.plant);
  if (!history) return;
  const { plant } = history;
  showDesigns(frame.status, Boolean(frame.plant));
  showState(frame.status, plant);
  showSignals(frame.telemetry, plant);
  showTiming(frame.telemetry, plant);
  frame.events?.forEach(showEvent);
  if (frame.plant || frame.events) refreshExperiments();
  history.add(frame);
}

// A stream can hang without an error, and a frozen instrument must not look live.
function connect() {
  const source = new EventSource("api/stream");
  const restart = () => {
    source.close();
    clearTimeout(watchdog);
    if (status && history) {
      showState({ ...status, mode: "offline", reason: "", experiment: undefined, last_outcome: undefined, warning: "", uncertified: false }, history.plant);
    }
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

connect();
