// Everything the job page shows, and what the viewer has chosen in it.

import { byId, render } from "../dom.js";
import { RouteMap } from "../map/route-map.js";
import { remember } from "../storage.js";
import { showChart } from "./chart.js";
import { isLookingUp, isUnfinished, showHeading } from "./heading.js";
import { itinerary, stopKey } from "./itinerary.js";
import { showLeftOut } from "./left-out.js";
import { showLegs } from "./legs.js";
import { showRevisions } from "./revisions.js";
import { buildScene, spaceOf } from "./scene.js";
import { showSummary } from "./summary.js";
import { showVehicles } from "./vehicles.js";
import { VisitTable } from "./visits.js";

function mapNote(job, { plan, space }) {
  if (isLookingUp(job)) return "Looking up addresses";
  if (!plan) return isUnfinished(job) ? "Waiting for the first plan" : "This job has no plan";
  if (plan.revision < job.revision)
    return isUnfinished(job) ? "Planning again" : `The plan of revision ${plan.revision}`;
  return space === "diagram" && "Arcs show cost";
}

export class JobView {
  /** The itinerary on view, with `space`, `canChange`, and the `vehicle` and `selected` key chosen. */
  state = { vehicle: null, selected: null };
  #job;
  #map;
  #tabs;
  #onMapClick;
  #table = new VisitTable();

  constructor(tabs, onMapClick) {
    this.#tabs = tabs;
    this.#onMapClick = onMapClick;
    new ResizeObserver(() => this.#job && showChart(this.#job)).observe(byId("chart"));
  }

  /** `job` is the revision on view and `latest` the job as it stands. */
  show(job, latest, request) {
    const state = Object.assign(this.state, itinerary(job.plan, request), {
      canChange: job.revision === latest.revision,
    });
    state.space = spaceOf(state, job);
    if (!state.trips.some(({ route }) => route.vehicle === state.vehicle)) state.vehicle = null;
    this.#job = job;

    byId("job").hidden = false;
    showHeading(job, latest, state);
    showSummary(state);
    showChart(job);
    showLegs(state, state.space === "diagram" && !state.isFleet);
    showRevisions(latest, job.revision);
    render(byId("map-note"), mapNote(job, state));
    this.#showRoutes();
  }

  /** Choose a visit or a stop left out; choosing it again lets it go. */
  select(key) {
    const { state } = this;
    state.selected = key === state.selected ? null : key;
    const isLeftOut = state.plan?.unassigned.some(({ stop }) => stopKey(stop) === state.selected);
    const trip = state.trips.find(({ calls }) => calls.some((call) => call.key === state.selected));
    if (trip && state.vehicle != null && state.vehicle !== trip.route.vehicle)
      this.chooseVehicle(trip.route.vehicle);
    if (state.selected) this.#tabs.choose(isLeftOut ? "left-out" : "visits");
    this.#showSelection({ reveal: true });
  }

  showStop(id) {
    const call = this.state.trips.flatMap(({ calls }) => calls).find(({ visit }) => visit.stop === id);
    this.state.selected = null;
    this.select(call?.key ?? stopKey(id));
  }

  /** A stop as the plan has it, or else as the request does. */
  placeOf(id) {
    const { plan, trips, request } = this.state;
    const planned = [...trips.flatMap(({ route }) => route.visits), ...(plan?.unassigned ?? [])];
    return (
      planned.find(({ stop }) => stop === id) ?? { stop: id, ...request.stops.find((stop) => stop.id === id) }
    );
  }

  chooseVehicle(vehicle) {
    this.state.vehicle = vehicle === this.state.vehicle ? null : vehicle;
    this.#showRoutes();
    this.#map.fit();
  }

  #showRoutes() {
    const { state } = this;
    showVehicles(state, state.vehicle);
    if (state.space) this.#mapOf(state.space).show(buildScene(state, state.space, state.vehicle));
    this.#showSelection();
  }

  #showSelection(options) {
    this.#map?.point(this.state.selected, options);
    this.#table.show(this.state, options);
    showLeftOut(this.state);
  }

  #mapOf(space) {
    // Leaflet cannot change its kind of coordinates, as removing a matrix job's one unplaced stop would ask.
    if (this.#map && this.#map.space !== space) location.reload();
    if (this.#map) return this.#map;
    this.#map = new RouteMap(space, this.#onMapClick);
    const { leaflet } = this.#map;
    if (space === "earth")
      leaflet.on("moveend", () => remember("view", [leaflet.getCenter().wrap(), leaflet.getZoom()]));
    return this.#map;
  }
}
