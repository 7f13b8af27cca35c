// The list of stored experiments, each with a link to its data.
import { byId, getJSON, make } from "./dom.js";

// An event may reach the page a moment before its experiment reaches the disk.
const diskMs = 1200;

let due = false, shown = "";

/** @param {Experiment} e */
function row(e) {
  const link = Object.assign(make("a", "", "Download CSV"), { href: `api/experiments/${e.number}/data.csv`, download: "" });
  const time = new Date(e.time).toLocaleString([], { dateStyle: "medium", timeStyle: "short", hourCycle: "h23" });
  const outcome = ["interrupted", "solving"].includes(e.outcome) ? "unfinished" : e.outcome;
  return make("li", "", make("p", "split", make("strong", "", `${e.number}: ${e.kind}, ${outcome}`), e.samples ? link : ""),
    make("p", "dim small", `${time}, ${e.samples ? `${e.samples} samples` : "no data of its own"}`));
}

async function load() {
  /** @type {Experiment[] | undefined} */
  const experiments = await getJSON("api/experiments").catch(() => undefined);
  if (!experiments || JSON.stringify(experiments) === shown) return;
  shown = JSON.stringify(experiments);
  byId("experiments").replaceChildren(...experiments.map(row));
}

/** Reads the list now, and again once the disk has caught up. A burst of events counts as one. */
export function refreshExperiments() {
  if (due) return;
  due = true;
  void load();
  setTimeout(() => {
    due = false;
    setTimeout(load, diskMs);
  }, diskMs);
}
