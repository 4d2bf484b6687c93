// Times and loads in the fields of a form.

import * as format from "../format.js";
import { dateInput, nearestTime } from "../zone.js";

/**
 * Make a field take a time of the plan, and show `seconds` in it, if any. A time of day that is typed is taken
 * on the day that puts it nearest to `around_s`. A plan with no date counts hours and minutes from its start.
 */
export function setTime(input, plan, seconds, around_s = seconds) {
  const hasClock = Boolean(plan?.starts_at);
  input.type = hasClock ? "time" : "text";
  if (!hasClock) Object.assign(input, { pattern: String.raw`\s*\d+:[0-5]\d\s*`, placeholder: "h:mm" });
  const shown = () =>
    hasClock
      ? dateInput(Date.parse(plan.starts_at) + 1000 * seconds, plan).slice(11)
      : format.clock(seconds, {});
  input.value = seconds == null ? "" : shown();
  Object.assign(input.dataset, { shown: input.value, seconds: seconds ?? "", around: around_s ?? 0 });
}

/** A time field as seconds from time zero; undefined if it is empty. One left as it was keeps its seconds. */
export function timeIn(input, plan) {
  if (!input?.value) return undefined;
  if (input.value === input.dataset.shown) return Number(input.dataset.seconds);
  const [hours, minutes] = input.value.split(":").map(Number);
  const seconds = 3600 * hours + 60 * minutes;
  return plan?.starts_at ? Math.max(0, nearestTime(seconds, Number(input.dataset.around), plan)) : seconds;
}

export const numberIn = (input) => (input.value === "" ? undefined : input.valueAsNumber);
export const textIn = (input) => input.value.trim() || undefined;

export const loadValue = (load) => [load ?? []].flat().join("; ");

/** A number, or one for each kind of load. */
export function loadIn(input) {
  const amounts = input.value
    .split(/[\s;]+/)
    .filter(Boolean)
    .map((amount) => Number(amount.replace(",", ".")));
  return amounts.length > 1 ? amounts : amounts[0];
}

/** The fields of `after` that differ from `before`, as an update has them: null for one that is cleared. */
export function differences(before, after) {
  const differs = ([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name]);
  return Object.fromEntries(
    Object.entries(after)
      .filter(differs)
      .map(([name, value]) => [name, value ?? null]),
  );
}

/** Show, and let count, only the parts of a form whose `data-for` is true in `wanted`. */
export function showParts(form, wanted) {
  for (const part of form.querySelectorAll("[data-for]"))
    part.hidden = part.disabled = !part.dataset.for.split(" ").every((name) => wanted[name]);
}
