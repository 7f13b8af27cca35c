// Small helpers. Text from the daemon only ever becomes text nodes.

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * Sets an element's text, unless it is the same: that would drop a selection.
 * @param {string} id
 * @param {string} text
 */
export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** @param {number | null | undefined} v */
export function figure(v, digits = 4) {
  if (v == null) return "–";
  const size = Math.abs(v);
  if (size !== 0 && (size < 1e-3 || size >= 1e6)) return v.toExponential(2);
  return size >= 10 ** digits ? v.toFixed(0) : v.toPrecision(digits);
}

/** @param {number} seconds */
export function duration(seconds) {
  /** @type {[number, string][]} */
  const units = [[3600, "h"], [60, "min"], [1, "s"], [1e-3, "ms"]];
  const [size, name] = units.find(([s]) => seconds >= (s > 1 ? 2 * s : s)) ?? [1e-6, "µs"];
  return seconds === 0 ? "0 s" : `${Number((seconds / size).toPrecision(3))} ${name}`;
}

/** @param {string} text */
export const sentence = (text) => text.replace(/([^.])$/, "$1.");

/** @param {string} id */
export const buttonById = (id) => /** @type {HTMLButtonElement} */ (byId(id));

/**
 * @param {number} v
 * @param {string} unit
 */
export const quantity = (v, unit, digits = 6) => `${Number(figure(v, digits))}${unit && unit !== "%" ? " " : ""}${unit}`;

/**
 * Gets an answer of the API, or fails.
 * @param {string} route
 */
export async function getJSON(route) {
  const response = await fetch(route);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}
