// The rest of the day below the card. Each line opens its call.

import { h } from "../dom.js";
import * as format from "../format.js";
import { pauseText } from "../job/visit-facts.js";
import { outcomeText } from "./card.js";
import { isOpen, startOf } from "./day.js";
import { icon } from "./icon.js";

function mark({ outcome, number, visit }) {
  const sign = outcome ? icon(outcome === "failed" ? "cross" : "check") : number;
  return h(
    "span",
    { class: `mark ${outcome ?? ""}`, "aria-hidden": "true" },
    sign ?? icon(visit.role === "end" ? "pin" : "route"),
  );
}

function line(call, route, shown) {
  const { visit, key, outcome } = call;
  const detail = outcome
    ? [outcomeText(call), call.note].filter(Boolean).join(": ")
    : visit.name && visit.address;
  const time = !outcome && !call.isGone && startOf(visit) != null && format.clock(startOf(visit), route);
  return h(
    "li",
    { "data-key": key },
    h(
      "button",
      {
        type: "button",
        class: "line",
        "data-action": "show",
        "data-of": key,
        "aria-current": call === shown && "true",
      },
      mark(call),
      h(
        "span",
        { class: "words" },
        h("strong", { class: "clip" }, call.name),
        detail && h("span", { class: "hint clip" }, detail),
      ),
      time && h("span", { class: "number" }, time),
    ),
  );
}

const pauseLine = (pause, route) =>
  h(
    "li",
    { class: "line pause", "data-key": `pause ${pause.id} ${pause.start_s}` },
    h("span", { class: "mark" }, icon("clock")),
    h("span", { class: "words clip" }, pauseText(pause)),
    h("span", { class: "number" }, format.clock(pause.start_s, route)),
  );

const list = (title, lines) =>
  lines.length > 0 &&
  h(
    "section",
    { "data-key": title, "aria-label": title },
    h("h2", {}, title),
    h("ol", { class: "card" }, lines),
  );

export function lists(calls, gone, route, shown) {
  const plain = (call) => line(call, route, shown);
  const pauses = (each) => each.map((pause) => pauseLine(pause, route));
  const open = calls.filter(isOpen);
  const closing = open.length ? route.breaks.filter((pause) => pause.after_visit === calls.length - 1) : [];
  return [
    list("To do", [...open.map((call) => [pauses(call.pauses), plain(call)]), ...pauses(closing)]),
    list(
      "Finished",
      calls
        .filter((call) => call.outcome && call.visit.role !== "start")
        .map(plain)
        .reverse(),
    ),
    list("No longer on your route", gone.map(plain)),
  ];
}
