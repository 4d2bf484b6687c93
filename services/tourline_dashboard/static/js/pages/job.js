import * as api from "../api.js";
import { byId, onAction } from "../dom.js";
import { AddStopDialog, secondsIn } from "../job/add-stop.js";
import { JobView } from "../job/job-view.js";
import { MovePinDialog } from "../job/move-pin.js";
import { MapPicker } from "../job/picker.js";
import { loadOutcomes, showRevisions } from "../job/revisions.js";
import { keepFresh, listen } from "../live.js";
import { openSession, toast } from "../shell.js";
import { tabs } from "../tabs.js";

const CHECK_EVERY_MS = 15_000;

const { jobId } = document.body.dataset;
const path = api.jobPath(jobId);
const earlierRevision = new URLSearchParams(location.search).get("revision");
let latest, shown, request;

function showGone() {
  byId("job").hidden = true;
  byId("gone").hidden = false;
}

async function loadJob() {
  const news = await api.getIfChanged(path, latest?.version);
  if (news || !shown) {
    // Looking addresses up fills their positions into the request.
    const hasLookedUp = news?.lookup && !news.plan && news.status !== latest?.status;
    const isNewRequest = hasLookedUp || (news && news.revision !== latest?.revision);
    latest = news ?? latest;
    [shown, request] = await Promise.all([
      earlierRevision ? (shown ?? api.get(path, { revision: earlierRevision })) : latest,
      isNewRequest || !request ? api.get(`${path}/request`, { matrix: false }) : request,
    ]).catch((error) => {
      latest = null;
      throw error;
    });
    view.show(shown, latest, request);
  }
  if (panels.current() !== "revisions") return;
  await loadOutcomes(latest);
  showRevisions(latest, shown.revision);
}

async function load() {
  try {
    if (byId("gone").hidden) await loadJob();
  } catch (error) {
    if (error.status !== 404) throw error;
    showGone();
  }
}

async function sendChange(change) {
  await api.post(`${path}/changes`, change);
  refresh({ now: true });
}

/** Send the change that a visit's button stands for, with the time entered beside it. */
async function report(change, done) {
  const now = byId("now");
  const now_s = secondsIn(now, view.state.plan, Number(now?.dataset.planned ?? 0));
  try {
    await sendChange({ ...change, now_s });
    toast(done);
    view.select(null);
    byId("visit-scroll").focus({ preventScroll: true });
  } catch (error) {
    toast(error.message);
  }
}

const panels = tabs(byId("tabs"), (name) => name === "revisions" && refresh({ now: true }));
const picker = new MapPicker();
const addStop = new AddStopDialog(picker, sendChange);
const movePin = new MovePinDialog(picker, sendChange);
const view = new JobView(panels, (mark, latlng) =>
  picker.isPicking ? picker.picked(latlng) : view.select(mark?.key ?? null),
);

const complain = (error) => toast(error.message);
onAction(document.body, {
  select: ({ key }) => view.select(key),
  show: ({ stop }) => view.showStop(stop),
  vehicle: ({ key }) => view.chooseVehicle(key),
  visited: ({ stop, vehicle }) => report({ visited: [stop], vehicle }, "Marked as visited"),
  pin: ({ stop, vehicle }) => report({ next: [stop], vehicle }, "Pinned as the next stop"),
  unpin: ({ vehicle }) => report({ next: [], vehicle }, "Unpinned"),
  remove: ({ stop }) => report({ remove: [stop] }, "Stop removed"),
  add: () => addStop.open(view.state),
  "move-pin": ({ stop }) => movePin.open(view.placeOf(stop)),
  cancel: () => api.post(`${path}/cancel`).then(() => refresh({ now: true }), complain),
  "ask-delete": () => byId("delete-dialog").showModal(),
  delete: () => api.remove(path).then(() => location.assign("/"), complain),
  close: () => document.querySelector("dialog[open]").close(),
});

const exportMenu = byId("exports");
document.addEventListener("click", ({ target }) => {
  if (!target.closest("#exports summary")) exportMenu.open = false;
});
exportMenu.addEventListener("keydown", ({ key }) => {
  if (key === "Escape") exportMenu.open = false;
});

const session = await openSession();
const refresh = keepFresh(load, CHECK_EVERY_MS);
listen(session.account, (event) => {
  if (event && event.id !== jobId) return;
  if (event && !event.status) showGone();
  else if (!event || event.version !== latest?.version) refresh();
});
