// The dialog that adds a stop to a job under way.

import { byId, h, onSubmit, render } from "../dom.js";
import * as format from "../format.js";
import { refusal } from "../widgets.js";
import { nearestTime } from "../zone.js";

const dialog = byId("add-dialog");
const form = dialog.querySelector("form");
const AXES = { earth: ["lat", "lon"], plane: ["y", "x"], diagram: [] };

const numberIn = (input) => (input.value === "" ? undefined : input.valueAsNumber);

/** A time field as seconds from time zero: minutes as typed, or the time of day nearest to `around_s`. */
export function secondsIn(input, plan, around_s = 0) {
  if (!input?.value) return undefined;
  if (!plan?.starts_at) return 60 * input.valueAsNumber;
  return Math.max(0, nearestTime(input.valueAsNumber / 1000, around_s, plan));
}

function showCostFields(stops) {
  const row = ({ id, name }) => {
    const title = format.stopName({ stop: id, name });
    const input = (way, word) =>
      h("input", {
        type: "number",
        min: 0,
        step: "any",
        "data-way": way,
        "data-stop": id,
        "aria-label": `${word} ${title}`,
      });
    return h(
      "div",
      { class: "field", "data-key": id },
      h("span", { class: "clip" }, title),
      input("inbound", "Cost from"),
      input("outbound", "Cost to"),
    );
  };
  render(byId("cost-rows"), stops.map(row));
  byId("cost-fields").hidden = !stops.length;
}

function costs(way) {
  const inputs = [...form.querySelectorAll(`[data-way=${way}]`)];
  return inputs.length
    ? Object.fromEntries(inputs.map((input) => [input.dataset.stop, numberIn(input) ?? null]))
    : undefined;
}

function readStop({ plan, space, trips }) {
  const { name, address, demand, service, opens, closes } = form.elements;
  const midday_s = (trips[0]?.route.visits.at(-1).arrival_s ?? 0) / 2;
  const [from, to] = [opens, closes].map((input) => secondsIn(input, plan, midday_s));
  const amounts = demand.value
    .split(/[\s;]+/)
    .filter(Boolean)
    .map(Number);
  return {
    name: name.value.trim() || undefined,
    address: address.value.trim() || undefined,
    ...Object.fromEntries(AXES[space].map((axis) => [axis, numberIn(form.elements[axis])])),
    demand: amounts.length > 1 ? amounts : amounts[0],
    service_s: secondsIn(service),
    window: to === undefined ? undefined : [from ?? 0, to],
    inbound: costs("inbound"),
    outbound: costs("outbound"),
  };
}

/** An address will do in place of a position. */
function requirePosition() {
  const { address, lat, lon } = form.elements;
  lat.required = lon.required = !address.value.trim();
}

export class AddStopDialog {
  #view;
  #picker;

  /** `send(change)` posts a change, and rejects with the API's refusal. */
  constructor(picker, send) {
    this.#picker = picker;
    onSubmit(form, () => this.#submit(send));
    form.elements.opens.addEventListener(
      "input",
      ({ target }) => (form.elements.closes.required = target.value !== ""),
    );
    form.elements.address.addEventListener("input", requirePosition);
    byId("pick").addEventListener("click", () =>
      picker.start(dialog, "Click where the new stop is.", (latlng) => this.#picked(latlng)),
    );
  }

  open(view) {
    this.#view = view;
    form.reset();
    render(byId("add-error"));
    const parts = {
      [view.space]: true,
      placed: view.space !== "diagram",
      loads: view.hasLoads,
      times: view.hasTimes,
    };
    for (const part of form.querySelectorAll("[data-for]"))
      part.hidden = part.disabled = !parts[part.dataset.for];
    for (const name of ["opens", "closes"])
      form.elements[name].type = view.plan?.starts_at ? "time" : "number";
    form.elements.closes.required = false;
    byId("window-unit").hidden = Boolean(view.plan?.starts_at);
    showCostFields(view.space === "diagram" ? view.request.stops : []);
    requirePosition();
    this.#picker.cancel();
    dialog.showModal();
  }

  #picked(latlng) {
    const { lat, lng } = this.#view.space === "earth" ? latlng.wrap() : latlng;
    const [north, east] = AXES[this.#view.space].map((axis) => form.elements[axis]);
    [north.value, east.value] = [lat, lng].map((value) => Number(value.toPrecision(8)));
  }

  async #submit(send) {
    try {
      await send({ add: [readStop(this.#view)] });
      dialog.close();
    } catch (error) {
      // Coordinates beside a matrix only draw the map, and the refusal is how such a job shows itself.
      if (error.message.includes("inbound")) showCostFields(this.#view.request.stops);
      render(byId("add-error"), refusal("The stop was not added", error));
    }
  }
}
