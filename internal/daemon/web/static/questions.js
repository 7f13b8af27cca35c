// What each command will do to the plant, in the words of the dialog.
import { quantity } from "./dom.js";
import { describeStep } from "./program.js";

const namedSignals = 4;

/**
 * @param {Signal[]} signals
 * @param {(signal: Signal) => number | undefined} valueOf
 */
function listed(signals, valueOf) {
  const parts = signals.flatMap((signal) => {
    const value = valueOf(signal);
    return typeof value === "number" ? `${signal.name} at ${quantity(value, signal.unit)}` : [];
  });
  return parts.slice(0, namedSignals).join(", ") + (parts.length > namedSignals ? ", …" : "");
}

/** @param {Plant} plant */
export const safeInput = (plant) => `the safe input (${listed(plant.actuators, (a) => a.safe)})`;

/**
 * Returns what to ask before a command, or nothing if it leaves the plant alone.
 * @param {Command} c
 * @param {Status} s
 * @param {Plant} plant
 * @returns {import("./dialog.js").Question | undefined}
 */
export function questionFor(c, s, plant) {
  const running = s.mode === "running";
  const safe = safeInput(plant);
  const setpoints = listed(plant.sensors, (sensor) => s.setpoints?.[sensor.name]) || "its operating point";
  const result = plant.review ? "The new controller then waits for your approval." : "If a controller is proved stable, it then takes over.";
  const takesOver = running ? "takes over the running plant at once" : "is then the one that drives the plant";
  const endsProgram = s.program && "This ends the program that is running.";
  /** @type {(title: string, verb: string, ...sentences: (string | false | undefined)[]) => import("./dialog.js").Question} */
  const question = (title, verb, ...sentences) => ({ title, verb, text: sentences.filter(Boolean).join(" ") });

  switch (c.cmd) {
    case "identify":
      return question("Run an experiment?", "Identify", running && "The controller lets go of the plant.",
        "The actuators will move up and down within their limits, and the readings will leave their setpoints.", result);
    case "refine":
      return question("Learn more about the plant?", "Refine",
        "The controller goes on, but random moves are added to the actuators, so the readings will wander for a while.", result);
    case "start":
      return question("Start the controller?", "Start", `It takes the actuators, and drives the plant to hold ${setpoints}.`);
    case "ack":
      return question("Clear the trip?", "Acknowledge", "Mend its cause first.",
        s.controller_id && `Unless the loop was stopped, the controller resumes, and drives the plant to hold ${setpoints}.`);
    case "rollback":
      return question("Return to the previous controller?", "Roll back",
        `Controller ${s.previous_id} ${takesOver}. Controller ${s.controller_id} is dropped, and cannot be brought back from here.`);
    case "approve":
      return question("Use the proposed controller?", "Approve", `Controller ${c.controller_id} ${takesOver}, to hold ${setpoints}.`,
        !running && "Unless the loop has been stopped, it starts at once.");
    case "redesign":
      if (plant.review) return undefined;
      return question(`Redesign with a tuning of ${c.sensitivity}?`, "Redesign",
        `There is no experiment: the stored data are used. If the new controller is proved stable, it ${takesOver}.`,
        !running && "Unless the loop has been stopped, it starts at once.", running && "Roll back undoes that.");
    case "manual":
      return question("Hold an input by hand?", "Hold", `This holds ${listed(plant.actuators, (a) => c.values?.[a.name])}.`,
        "No controller acts until you press Start. The sensors' limits still trip the loop.");
    case "setpoint":
      if (!running && !s.experiment && !s.program) return undefined;
      return question("Change the setpoint?", "Set",
        `The loop is to hold ${listed(plant.sensors, (sensor) => c.values?.[sensor.name])}. Now it aims for ${setpoints}.`, endsProgram);
    case "program":
      return question("Run this program?", "Run", `The setpoints follow these steps: ${c.steps?.map(describeStep).join("; ")}.`,
        c.then === "stop" ? `Then the actuators get ${safe}.` : "Then the last setpoints are held.", endsProgram);
  }
  return undefined;
}
