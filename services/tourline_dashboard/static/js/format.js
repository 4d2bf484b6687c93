// Numbers and times as people read them, in the viewer's locale.

import { formatIn, wallClock } from "./zone.js";

const decimals = (digits) => new Intl.NumberFormat(undefined, { maximumFractionDigits: digits });
const [whole, tenths, hundredths] = [decimals(0), decimals(1), decimals(2)];
const oneDecimal = new Intl.NumberFormat(undefined, { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const money = new Intl.NumberFormat(undefined, { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const threeDigits = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 3 });
const TIME_OF_DAY = { timeStyle: "short" };
const WEEKDAY_TIME = { weekday: "short", hour: "numeric", minute: "2-digit" };
const DAY_AND_TIME = { dateStyle: "medium", timeStyle: "short" };

export const NONE = "–";
/** The latest time that the service takes, which stands for a window that never closes. */
export const NEVER_S = 1e7;

export const number = (value) => (Math.abs(value) < 1 ? threeDigits : hundredths).format(value);
export const count = (value, noun) => `${whole.format(value)} ${noun}${value === 1 ? "" : "s"}`;
/** A moment on the viewer's clock, or on the plan's if one is given. */
export const dateTime = (moment, plan) => formatIn(plan ?? {}, DAY_AND_TIME).format(new Date(moment));
export const timeOfDay = (moment, plan) => formatIn(plan ?? {}, TIME_OF_DAY).format(new Date(moment));

export function percent(share) {
  if (share > 0 && share < 0.0001) return `<${hundredths.format(0.01)}%`;
  return `${(share < 0.01 ? hundredths : oneDecimal).format(100 * share)}%`;
}

export function distance(metres) {
  if (metres < 999.5) return `${whole.format(metres)} m`;
  return `${(metres < 1e6 ? oneDecimal : whole).format(metres / 1000)} km`;
}

export function duration(seconds) {
  if (seconds < 59.5) return `${whole.format(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  const hours = `${whole.format(Math.floor(minutes / 60))} h`;
  return minutes % 60 ? `${hours} ${minutes % 60} min` : hours;
}

export function cost(value, unit) {
  if (value == null) return NONE;
  if (unit === "m") return distance(value);
  if (unit === "money") return (value < 100_000 ? money : whole).format(value);
  return unit === "s" ? duration(value) : value < 10_000 ? number(value) : whole.format(value);
}

/** A solver's time, where milliseconds matter. */
export function elapsed(seconds) {
  if (seconds == null) return NONE;
  if (seconds < 0.001) return "<1 ms";
  if (seconds < 0.9995) return `${whole.format(seconds * 1000)} ms`;
  return seconds < 120 ? `${tenths.format(seconds)} s` : duration(seconds);
}

export function age(moment) {
  const minutes = Math.floor((Date.now() - Date.parse(moment)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} d ago`;
}

/** A time of the plan: on its clock where time zero is known, else as hours and minutes since then. */
export function clock(seconds, plan) {
  if (!plan.starts_at) {
    const minutes = Math.floor(seconds / 60);
    return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
  }
  const day = (at) => Math.floor(wallClock(at, plan) / 86_400);
  const style = day(seconds) === day(0) ? TIME_OF_DAY : WEEKDAY_TIME;
  return formatIn(plan, style).format(Date.parse(plan.starts_at) + 1000 * seconds);
}

/** A window or a shift. One that lasts for months is open-ended. */
export const span = ([from, to], plan) =>
  to >= NEVER_S ? `from ${clock(from, plan)}` : `${clock(from, plan)} – ${clock(to, plan)}`;

export const extraCost = (value, unit) => `${value < 0 ? "−" : "+"}${cost(Math.abs(value), unit)}`;

export const jobName = (job) => job.name || `Job ${job.id.slice(-8)}`;
export const stopName = (visit) => visit.name || visit.address || `Stop ${visit.stop}`;

/** The share of the cost of the order given that a plan saves, or null where the two cannot be compared. */
export function saving(plan) {
  return plan?.given_cost > 0 && plan.cost <= plan.given_cost ? 1 - plan.cost / plan.given_cost : null;
}
