import * as api from "../api.js";
import { byId, h, onSubmit, render } from "../dom.js";
import { Examples } from "../new/examples.js";
import { asUpload, suggestZones, watchEnds, watchTravel } from "../new/options.js";
import { StopPicker } from "../new/stop-picker.js";
import { openSession } from "../shell.js";
import { tabs } from "../tabs.js";
import { refusal } from "../widgets.js";

const MOST_SUGGESTED = 200;

const form = byId("new-job");
const picker = new StopPicker();
const examples = new Examples();

const jsonFile = (request) =>
  request?.stops.length && new File([JSON.stringify(request)], "Stops from the map");

// Every source becomes a file, so that the service alone decides what the options mean.
const SOURCES = {
  file: { read: () => byId("file").files[0], ifEmpty: "Choose a file first." },
  paste: {
    read: () => byId("rows").value.trim() && new File([byId("rows").value], "Pasted rows"),
    ifEmpty: "Paste some rows first.",
  },
  map: {
    open: () => picker.open(),
    stops: () => picker.stops,
    read: () => jsonFile({ stops: picker.stops }),
    ifEmpty: "Click the map to add stops first.",
  },
  example: {
    open: () => examples.open().catch(showError),
    stops: () => examples.chosen?.stops,
    read: () => jsonFile(examples.chosen),
    offTheMap: true,
    ifEmpty: "Choose an example first.",
  },
};

function showError(error) {
  const signIn =
    error.status === 401 &&
    h("a", { class: "link", href: "/sign-in", target: "_blank" }, "Sign in again in a new tab");
  render(byId("error"), refusal("The job was not created", error), signIn);
  // Such a refusal points to one of the fields in this fold.
  if (/skip_bad_rows|columns|sheet|date_order/.test(error.message)) byId("reading").open = true;
  byId("error").focus();
}

function showFile() {
  const [file] = byId("file").files;
  byId("drop").classList.toggle("chosen", Boolean(file));
  render(byId("file-name"), file?.name ?? "Drop a file here, or browse");
}

function suggestIds() {
  const stops = SOURCES[sources.current()].stops?.() ?? [];
  render(
    byId("stop-ids"),
    stops.slice(0, MOST_SUGGESTED).map(({ id, name }, at) => h("option", { value: id ?? at }, name)),
  );
}

const sources = tabs(byId("sources"), (name) => {
  render(byId("error"));
  byId("reading").hidden = byId("reading-fields").disabled = Boolean(SOURCES[name].stops);
  SOURCES[name].open?.();
});
sources.choose(new URLSearchParams(location.search).get("source"));
watchEnds(form);
watchTravel(form);
suggestZones(form);
form.addEventListener("focusin", ({ target }) => target.list && suggestIds());
byId("file").addEventListener("change", showFile);

// A file may be dropped anywhere: a near miss would otherwise leave the page, and what was entered with it.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target === byId("vehicles-file")) return;
    event.preventDefault();
    byId("drop").classList.toggle("over", type === "dragover");
    if (type !== "drop") return;
    byId("file").files = event.dataTransfer.files;
    sources.choose("file");
    showFile();
  });
}

// The refusal of a JSON file points into `travel`, and that of a sheet to an option. A matrix sheet's has no pointer.
const isAboutTravel = (error) =>
  error.errors?.some(({ pointer, detail }) => /^\/?(travel|source|speed_kmh)\b/.test(pointer || detail));

/** A matrix, stops on a plane or a file with its own speed cannot go by road, and is then sent as it is. */
async function submit(file, offTheMap) {
  const send = (automaticSource) => api.post("/jobs", asUpload(file, form, automaticSource));
  if (form.elements.source.value !== "auto" || offTheMap) return send("");
  try {
    return await send("osrm").catch((error) => (isAboutTravel(error) ? send("") : Promise.reject(error)));
  } catch (error) {
    // The field for a speed is off until straight lines are chosen.
    if (error.message.includes("set speed_kmh")) {
      form.elements.source.value = "straight_line";
      form.elements.source.dispatchEvent(new Event("change"));
    }
    throw error;
  }
}

onSubmit(form, async () => {
  const source = SOURCES[sources.current()];
  const file = source.read();
  if (!file) return showError({ message: source.ifEmpty });
  for (const each of [file, ...byId("vehicles-file").files]) {
    try {
      // A file that was corrected on disk after it was chosen can no longer be read, and must be chosen again.
      await each.slice(0, 1).arrayBuffer();
    } catch {
      return showError({ message: `${each.name} has changed or cannot be read; choose it again.` });
    }
  }
  await submit(file, source.offTheMap).then((job) => location.assign(api.jobPath(job.id)), showError);
});

await openSession();
