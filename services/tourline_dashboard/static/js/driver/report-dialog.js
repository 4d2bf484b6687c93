// The dialog for a failed visit, and for correcting any report.

import { byId } from "../dom.js";

const dialog = byId("report");
const form = dialog.querySelector("form");
let onSend;

/** Calls `send(outcome, note)` unless the driver cancels. */
export function askForReport(call, outcome, send) {
  byId("report-name").textContent = call.name;
  form.elements.outcome.value = outcome;
  form.elements.note.value = call.note ?? "";
  onSend = send;
  dialog.showModal();
  form.querySelector(":checked").focus();
}

byId("report-cancel").addEventListener("click", () => dialog.close());
form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (!dialog.open) return;
  dialog.close();
  // Cutting at the field's limit can leave half of an emoji, which is no text.
  onSend(form.elements.outcome.value, form.elements.note.value.toWellFormed().trim());
});
