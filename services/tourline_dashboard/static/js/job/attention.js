// What needs the dispatcher now, at the top of the page: stops about to be late, failed, or left out.

import { byId, h, icon, render } from "../dom.js";
import * as format from "../format.js";
import { expectedStart } from "./itinerary.js";

const MOST_LISTED = 30;

function item(key, name, tag, style, facts) {
  return h(
    "li",
    { "data-key": key },
    h(
      "button",
      { type: "button", "data-action": "reveal", "data-key": key },
      h("strong", {}, name),
      h("span", { class: `tag ${style}` }, tag),
      h("span", { class: "muted" }, facts.filter(Boolean).join(" · ")),
    ),
  );
}

function lateItem({ call: { visit, trip, key }, late_s }, plan) {
  const tag = late_s > 0 ? `${format.duration(late_s)} late` : `${format.duration(-late_s)} to spare`;
  const due = visit.window && `due by ${format.clock((visit.windows?.at(-1) ?? visit.window)[1], plan)}`;
  const facts = [trip.name, `expected ${format.clock(expectedStart(visit), plan)}`, due];
  return item(key, format.stopName(visit), tag, late_s > 0 ? "bad" : "warn", facts);
}

export function showAttention({ plan, trips, isRunning, failures }) {
  byId("attention").hidden = !isRunning;
  if (!isRunning) return;
  const risks = trips
    .flatMap((trip) => trip.risks)
    .sort(
      (a, b) => (b.late_s > 0) - (a.late_s > 0) || expectedStart(a.call.visit) - expectedStart(b.call.visit),
    );
  const leftOut = plan.unassigned.filter(({ reason }) => reason !== "skipped");
  const items = [
    risks.slice(0, MOST_LISTED).map((risk) => lateItem(risk, plan)),
    [...failures]
      .slice(0, MOST_LISTED)
      .map(({ key, visit, trip }) =>
        item(key, format.stopName(visit), "Failed", "bad", [trip.name, visit.note]),
      ),
  ];
  const counts = [
    risks.length > 0 && `${format.number(risks.length)} about to be late`,
    failures.size > 0 && `${format.number(failures.size)} failed`,
  ].filter(Boolean);
  const toLeftOut = { type: "button", class: "link", "data-action": "list-left-out" };
  render(
    byId("attention-title"),
    counts.length
      ? h("h2", { class: "with-icon warn" }, icon("warning"), counts.join(" · "))
      : h("h2", { class: "with-icon good" }, icon("check"), "Nothing is about to be late"),
    leftOut.length > 0 && h("button", toLeftOut, `${format.number(leftOut.length)} left out`),
  );
  render(byId("attention-items"), items);
}
