// Steps out of a dialog so that a position can be clicked on the map, and back into it.

import { byId, render } from "../dom.js";

export class MapPicker {
  #dialog = null;
  #onPick;

  constructor() {
    byId("stop-picking").addEventListener("click", () => this.#finish());
  }

  get isPicking() {
    return this.#dialog != null;
  }

  /** Close `dialog` until the map is clicked, which calls `onPick(latlng)`, or the viewer goes back. */
  start(dialog, prompt, onPick) {
    [this.#dialog, this.#onPick] = [dialog, onPick];
    dialog.close();
    render(byId("picking-prompt"), prompt);
    this.#show(true);
    byId("stop-picking").focus();
  }

  picked(latlng) {
    this.#onPick(latlng);
    this.#finish();
  }

  cancel() {
    this.#dialog = null;
    this.#show(false);
  }

  #finish() {
    this.#dialog.showModal();
    this.cancel();
  }

  #show(isPicking) {
    byId("picking").hidden = !isPicking;
    byId("map").classList.toggle("picking", isPicking);
  }
}
