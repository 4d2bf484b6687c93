// A row for each vehicle: its colour, its load against its capacity, and its day on a timeline.

import { byId, classes, h, icon, render, svg } from "../dom.js";
import * as format from "../format.js";
import { wallClock } from "../zone.js";
import { serviceStart } from "./itinerary.js";

const TICK_STEPS_S = [1, 10, 60, 300, 900, 1800, 3600, 7200, 14_400, 43_200, 86_400];

/** One bar for each kind of load, at its fullest along the route. */
function loadBars({ visits, capacity }, fullestOfFleet) {
  const limits = [capacity].flat();
  return peakLoads(visits).map((peak, kind) => {
    const limit = limits[kind];
    const text = limit == null ? format.number(peak) : `${format.number(peak)} / ${format.number(limit)}`;
    const share = peak / ((limit ?? fullestOfFleet[kind]) || 1);
    const bar = h("span", { class: "bar" }, h("span", { style: `width: ${100 * share}%` }));
    return h(
      "span",
      { class: "load" },
      bar,
      h("span", { class: "number" }, h("span", { class: "unseen" }, "Load "), text),
    );
  });
}

const largestOfEach = (lists) =>
  lists.reduce((most, list) => most.map((value, kind) => Math.max(value, list[kind])));
const peakLoads = (visits) => largestOfEach(visits.map((visit) => [visit.load].flat()));

function timeScale(trips, plan) {
  const from = Math.min(...trips.map(({ route }) => route.visits[0].arrival_s));
  const to = Math.max(...trips.map(({ route }) => route.visits.at(-1).departure_s), from + 1);
  const most = byId("vehicles").clientWidth < 700 ? 4 : 6;
  const step =
    TICK_STEPS_S.find((each) => (to - from) / each <= most) ??
    86_400 * Math.ceil((to - from) / most / 86_400);
  // Ticks fall on round times of the plan's clock, whatever time zero is.
  const offset = plan.starts_at ? wallClock(from, plan) - from : 0;
  const ticks = [];
  for (let at = Math.ceil((from + offset) / step) * step - offset; at <= to; at += step) ticks.push(at);
  return { ticks, percent: (seconds) => (100 * (seconds - from)) / (to - from) };
}

function timeline({ visits, breaks = [] }, { ticks, percent }, plan) {
  const block = (from, to, height) =>
    `M${percent(from).toFixed(2)} ${10 - height / 2}h${Math.max(percent(to) - percent(from), 0.35).toFixed(2)}v${height}H${percent(from).toFixed(2)}z`;
  const path = (style, chosen, shape) => svg("path", { class: style, d: chosen.map(shape).join("") });
  const service = (height) => (visit) => block(serviceStart(visit), visit.departure_s, height);
  const [from, to] = [visits[0].departure_s, visits.at(-1).arrival_s];
  const label = `On the road from ${format.clock(from, plan)} to ${format.clock(to, plan)}`;
  return svg(
    "svg",
    {
      class: "timeline",
      viewBox: "0 0 100 20",
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": label,
    },
    path("rule", ticks, (at) => `M${percent(at)} -8v36`),
    path("drive", visits.slice(1), (visit, before) => block(visits[before].departure_s, visit.arrival_s, 2)),
    path(
      "wait",
      visits.filter((visit) => visit.wait_s),
      (visit) => `M${percent(visit.arrival_s)} 10H${percent(serviceStart(visit))}`,
    ),
    path("break", breaks, (pause) => block(pause.start_s, pause.start_s + pause.duration_s, 6)),
    path(
      "service",
      visits.filter((visit) => !visit.visited),
      service(12),
    ),
    path(
      "done",
      visits.filter((visit) => visit.visited),
      service(12),
    ),
    path(
      "late",
      visits.filter((visit) => visit.late_s),
      service(20),
    ),
  );
}

export function showVehicles({ plan, trips, isFleet, hasTimes, hasLoads }, chosen) {
  const panel = byId("vehicles");
  panel.hidden = !trips.length || !(isFleet || hasTimes || hasLoads);
  if (panel.hidden) return;
  const scale = hasTimes && timeScale(trips, plan);
  const fullest = hasLoads && largestOfEach(trips.map(({ route }) => peakLoads(route.visits)));

  function row({ route, name, colour, stopCount }) {
    const lateCount = route.visits.filter((visit) => visit.late_s).length;
    return h(
      "button",
      {
        type: "button",
        class: "vehicle",
        style: `--colour: var(--${colour})`,
        "aria-pressed": String(chosen === route.vehicle),
        "data-key": route.vehicle,
        "data-action": "vehicle",
      },
      h("span", { class: "who" }, h("span", { class: "swatch" }), h("strong", { class: "clip" }, name)),
      h(
        "span",
        { class: "muted clip" },
        `${format.count(stopCount, "stop")} · `,
        lateCount
          ? h("span", { class: "with-icon warn" }, icon("warning"), `${lateCount} late`)
          : format.cost(route.cost, plan.cost_unit),
      ),
      hasLoads && h("span", { class: "loads" }, loadBars(route, fullest)),
      hasTimes && timeline(route, scale, plan),
    );
  }

  const tick = (at) => h("span", { style: `left: ${scale.percent(at)}%` }, format.clock(at, plan));
  panel.className = classes("card vehicles", hasTimes && "with-times", hasLoads && "with-loads");
  byId("timeline-key").hidden = !hasTimes;
  byId("break-key").hidden = !trips.some(({ route }) => route.breaks?.length);
  render(
    byId("vehicle-rows"),
    h(
      "div",
      { class: "vehicle scale-row", "aria-hidden": "true" },
      h("span", {}, "Vehicle"),
      h("span", {}, "Route"),
      hasLoads && h("span", {}, "Peak load"),
      hasTimes && h("span", { class: "ticks" }, scale.ticks.map(tick)),
    ),
    trips.map(row),
  );
}
