// The dialog that says where a stop really is, for one whose address is doubtful or was not found.

import { byId, h, icon, onSubmit, render } from "../dom.js";
import * as format from "../format.js";
import { refusal } from "../widgets.js";

const dialog = byId("pin-dialog");
const form = dialog.querySelector("form");

/** The button that opens the dialog for a visit or a stop left out. */
export function movePinButton(place) {
  const button = {
    type: "button",
    class: "button small",
    "data-action": "move-pin",
    "data-stop": place.stop,
  };
  return h("button", button, icon("pin"), place.lat == null ? "Place on the map" : "Move pin");
}

export class MovePinDialog {
  #place;
  #picker;

  /** `send(change)` posts a change, and rejects with the API's refusal. */
  constructor(picker, send) {
    this.#picker = picker;
    onSubmit(form, () => this.#submit(send));
    byId("pick-pin").addEventListener("click", () =>
      picker.start(dialog, `Click where ${format.stopName(this.#place)} is.`, (latlng) => {
        const { lat, lng } = latlng.wrap();
        this.#fill(Number(lat.toFixed(6)), Number(lng.toFixed(6)));
      }),
    );
  }

  open(place) {
    this.#place = place;
    this.#picker.cancel();
    render(byId("pin-title"), `Where is ${format.stopName(place)}?`);
    render(byId("pin-address"), place.address);
    render(byId("pin-error"));
    this.#fill(place.lat, place.lon);
    dialog.showModal();
  }

  #fill(lat, lon) {
    [form.elements.lat.value, form.elements.lon.value] = [lat ?? "", lon ?? ""];
  }

  async #submit(send) {
    const [lat, lon] = [form.elements.lat.valueAsNumber, form.elements.lon.valueAsNumber];
    try {
      await send({ correct: [{ stop: this.#place.stop, lat, lon }] });
      dialog.close();
    } catch (error) {
      render(byId("pin-error"), refusal("The pin was not moved", error));
    }
  }
}
