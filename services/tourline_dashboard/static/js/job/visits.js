// The table of visits, a page at a time, with the chosen one opened to its details and actions.

import { byId, classes, h, icon, render } from "../dom.js";
import * as format from "../format.js";
import { pager } from "../widgets.js";
import { serviceStart } from "./itinerary.js";
import { movePinButton } from "./move-pin.js";
import { callLabel, dataPairs, doubtText, loadText, pauseText, windowText } from "./visit-facts.js";

const PAGE_SIZE = 100;

function actionButton(action, call, symbol, label, style) {
  const data = {
    "data-action": action,
    "data-stop": call.visit.stop,
    "data-vehicle": call.trip.route.vehicle,
  };
  return h("button", { type: "button", class: classes("button small", style), ...data }, icon(symbol), label);
}

function actions(call, { plan, hasTimes }) {
  const { visit, role, trip } = call;
  if (visit.visited || role === "start" || (role !== "stop" && trip.next !== call)) return null;
  const now = plan.starts_at
    ? h(
        "label",
        { class: "field" },
        "Time now, if not as planned",
        h("input", { id: "now", type: "time", "data-planned": visit.departure_s }),
      )
    : h(
        "label",
        { class: "field" },
        "Minutes since the start, if not as planned",
        h("input", { id: "now", type: "number", min: 0, step: "any" }),
      );
  return [
    hasTimes && now,
    h(
      "div",
      { class: "actions" },
      actionButton("visited", call, "check", "Mark visited", "primary"),
      role === "stop" && [
        visit.pinned
          ? actionButton("unpin", call, "pin", "Unpin")
          : actionButton("pin", call, "pin", "Go next"),
        actionButton("remove", call, "trash", "Remove", "danger"),
      ],
    ),
  ];
}

function details(call, view) {
  const { visit } = call;
  const facts = [
    ["Id", visit.stop],
    ["Address", visit.address],
    ["Found as", visit.found_as],
    [
      "Position",
      visit.lat != null
        ? `${visit.lat}, ${visit.lon}`
        : visit.x != null
          ? `x ${visit.x}, y ${visit.y}`
          : null,
    ],
    ["Window", windowText(visit, view.plan)],
    ["Waits", visit.wait_s ? format.duration(visit.wait_s) : null],
    ["Leaves", view.hasTimes && !call.isLast ? format.clock(visit.departure_s, view.plan) : null],
    ["Via", visit.via?.join(", ")],
    ...dataPairs(visit),
  ].filter(([, value]) => value);
  const list = h(
    "dl",
    { class: "facts" },
    facts.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );
  const cell = h(
    "td",
    { colspan: 3 + view.hasTimes + view.hasLoads },
    h(
      "div",
      {},
      list,
      view.canChange && view.space === "earth" && visit.address && h("div", {}, movePinButton(visit)),
      view.canChange && actions(call, view),
    ),
  );
  return h("tr", { class: "details", "data-key": `details ${call.key}` }, cell);
}

function tags({ visit, trip, role }, isNext) {
  return [
    visit.doubt && h("span", { class: "tag warn" }, doubtText(visit)),
    visit.late_s && h("span", { class: "tag warn" }, `${format.duration(visit.late_s)} late`),
    visit.visited && role === "stop" && h("span", { class: "tag" }, "Visited"),
    visit.pinned
      ? h("span", { class: "tag" }, "Pinned")
      : isNext && trip.calls[0].visit.visited && h("span", { class: "tag" }, "Next"),
  ].filter(Boolean);
}

function pauseRow(pause, { trip }, view) {
  return h(
    "tr",
    { class: "pause", "data-key": `pause ${pause.id} ${pause.start_s} ${trip.route.vehicle}` },
    h("td"),
    h("td", { class: "clip" }, pauseText(pause)),
    h("td", { class: "number" }, format.clock(pause.start_s, view.plan)),
    h("td", { colspan: 1 + view.hasLoads }),
  );
}

function row(call, view) {
  const { visit, trip, role, key } = call;
  const isOpen = key === view.selected;
  const label = callLabel(call);
  const opener = h(
    "button",
    { type: "button", class: "clip", "aria-expanded": String(isOpen) },
    format.stopName(visit),
  );
  return [
    view.isFleet &&
      call.isFirst &&
      h(
        "tr",
        { class: "trip", "data-key": `trip ${trip.route.vehicle}` },
        h("th", { colspan: 3 + view.hasTimes + view.hasLoads, scope: "rowgroup", class: "clip" }, trip.name),
      ),
    call.pausesBefore.map((pause) => pauseRow(pause, call, view)),
    h(
      "tr",
      {
        class: classes("visit", isOpen && "open", visit.visited && "visited"),
        "data-key": key,
        "data-action": "select",
      },
      h("td", {}, h("span", { class: `order ${role}`, style: `--colour: var(--${trip.colour})` }, label)),
      h("td", {}, h("div", { class: "name" }, opener, tags(call, trip.next === call))),
      view.hasTimes && h("td", { class: "number" }, format.clock(serviceStart(visit), view.plan)),
      view.hasLoads && h("td", { class: "number muted clip" }, loadText(visit.load)),
      h(
        "td",
        { class: "number muted" },
        call.isFirst ? "" : format.cost(visit.leg_cost, view.plan.cost_unit),
      ),
    ),
    isOpen && details(call, view),
    call.pausesAfter.map((pause) => pauseRow(pause, call, view)),
  ];
}

export class VisitTable {
  #view;
  #page = 0;
  #showPager = pager(byId("visit-pager"), (step) => this.#turnTo(this.#page + step));

  constructor() {
    byId("find").addEventListener("input", () => this.#turnTo(0));
  }

  /** `view` is an itinerary with `vehicle`, `selected` and `canChange`. With `reveal`, scroll to the chosen visit. */
  show(view, options) {
    const reveal = options?.reveal && view.selected;
    this.#view = view;
    const chosenAt = () => this.#calls().findIndex((call) => call.key === view.selected);
    if (reveal && chosenAt() < 0) byId("find").value = "";
    if (reveal) this.#page = Math.floor(Math.max(chosenAt(), 0) / PAGE_SIZE);
    this.#draw();
    if (!reveal) return;
    for (const row of [".details", ".open"])
      byId("visit-rows").querySelector(row)?.scrollIntoView({ block: "nearest" });
  }

  #turnTo(page) {
    this.#page = page;
    this.#draw();
    byId("visit-scroll").scrollTop = 0;
  }

  #calls() {
    const { trips, vehicle } = this.#view;
    const calls = trips
      .filter(({ route }) => vehicle == null || route.vehicle === vehicle)
      .flatMap((trip) => trip.calls);
    const text = byId("find").value.trim().toLowerCase();
    const words = (visit) => `${format.stopName(visit)} ${visit.stop} ${visit.address ?? ""}`.toLowerCase();
    return text ? calls.filter(({ visit }) => words(visit).includes(text)) : calls;
  }

  #draw() {
    const view = this.#view;
    const calls = this.#calls();
    this.#page = Math.max(0, Math.min(this.#page, Math.ceil(calls.length / PAGE_SIZE) - 1));
    const first = this.#page * PAGE_SIZE;
    const shown = calls.slice(first, first + PAGE_SIZE);
    byId("time-column").hidden = !view.hasTimes;
    byId("load-column").hidden = !view.hasLoads;
    render(
      byId("visit-rows"),
      shown.map((call) => row(call, view)),
    );
    render(byId("no-visits"), !calls.length && (view.plan ? "No visit to show." : "There is no plan yet."));
    const [from, to, total] = [first + 1, first + shown.length, calls.length].map(format.number);
    this.#showPager(`${from}–${to} of ${total}`, first > 0, first + PAGE_SIZE < calls.length);
  }
}
