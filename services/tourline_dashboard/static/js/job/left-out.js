// The stops that no route serves, each with its reason.

import { byId, classes, h, icon, render } from "../dom.js";
import * as format from "../format.js";
import { stopKey } from "./itinerary.js";
import { movePinButton } from "./move-pin.js";

const MOST_LISTED = 200;
const REASONS = {
  unreachable: "Unreachable",
  capacity: "Over capacity",
  window: "Window missed",
  skills: "Skill missing",
  no_room: "No room",
  skipped: "Skipped",
  address_not_found: "Address not found",
  geocoder_failed: "Not looked up",
};

export function showLeftOut({ plan, selected, canChange, space }) {
  const stops = plan?.unassigned ?? [];
  const item = (stop) => {
    const key = stopKey(stop.stop);
    const remove = {
      type: "button",
      class: "button small danger",
      "data-action": "remove",
      "data-stop": stop.stop,
    };
    return h(
      "li",
      { class: classes(key === selected && "open"), "data-key": key, "data-action": "select" },
      h(
        "div",
        { class: "name" },
        h(
          "button",
          { type: "button", class: "clip", "aria-expanded": String(key === selected) },
          format.stopName(stop),
        ),
        h("span", { class: "tag warn" }, REASONS[stop.reason] ?? stop.reason.replaceAll("_", " ")),
      ),
      h("p", { class: "muted" }, stop.detail),
      key === selected &&
        canChange &&
        h(
          "div",
          { class: "actions" },
          space === "earth" && stop.address && movePinButton(stop),
          h("button", remove, icon("trash"), "Remove"),
        ),
    );
  };
  const more = stops.length - MOST_LISTED;
  render(byId("left-out-count"), stops.length > 0 && format.number(stops.length));
  render(
    byId("left-out"),
    stops.length
      ? stops.slice(0, MOST_LISTED).map(item)
      : h("li", { class: "blank" }, plan ? "Every stop is served." : "There is no plan yet."),
    more > 0 && h("li", { class: "blank" }, `The CSV export has the other ${format.count(more, "stop")}.`),
  );
}
