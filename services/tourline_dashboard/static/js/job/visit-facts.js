// What the table of visits and the driver's sheet both say about a visit.

import * as format from "../format.js";

export const loadText = (load) => [load].flat().map(format.number).join(", ");

export const windowText = ({ window }, plan) => window && format.span(window, plan);

/** What stands in the column of numbers. */
export const callLabel = ({ role, number }) =>
  ({ start: "Start", end: "End", reload: "Reload" })[role] ?? number;

/** "Rest, 45 min", or "Break (lunch), 30 min" for a break with a name of its own. */
export function pauseText({ id, duration_s, late_s }) {
  const name = id === "rest" ? "Rest" : /^(\d+|break)$/.test(id) ? "Break" : `Break (${id})`;
  return `${name}, ${format.duration(duration_s)}${late_s ? `, ${format.duration(late_s)} late` : ""}`;
}

const DOUBTS = { street: "Street only", town: "Town only", far: "Far away" };

/** Why the position found for a visit's address may be wrong. */
export const doubtText = ({ doubt }) => doubt && (DOUBTS[doubt] ?? "Doubtful");

function valueText(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (value === null || typeof value !== "object") return String(value ?? "");
  if (Array.isArray(value)) return value.map(valueText).join(", ");
  return Object.entries(value)
    .map(([name, each]) => `${name}: ${valueText(each)}`)
    .join("; ");
}

/** The caller's own `data`, as pairs of texts. */
export const dataPairs = ({ data }) =>
  Object.entries(data ?? {}).map(([name, value]) => [name, valueText(value)]);

/** Directions from wherever the driver is; phones open this address in their map app. */
export const navigationUrl = ({ lat, lon }) =>
  lat == null
    ? null
    : `https://www.google.com/maps/dir/?api=1&destination=${lat.toFixed(6)}%2C${lon.toFixed(6)}`;
