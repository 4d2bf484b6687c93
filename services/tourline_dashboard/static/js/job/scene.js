// From an itinerary to what the map draws.

import * as format from "../format.js";
import { hasOnlyAddress, lacksAddress, stopKey } from "./itinerary.js";
import { ringLayout } from "./rings.js";
import { callLabel } from "./visit-facts.js";

const DOUBTFUL = { caption: "Check pin", captionColour: "bad" };

/** What has a place in the picture: with a matrix every stop, and otherwise those with a position. */
function placesOf({ plan, trips, request }) {
  if (!plan) return request?.stops.filter((stop) => !hasOnlyAddress(stop)) ?? [];
  return [...trips.flatMap((trip) => trip.route.visits), ...leftOutPlaces(plan)];
}

const leftOutPlaces = (plan) => plan.unassigned.filter((stop) => stop.lat != null || !lacksAddress(stop));

/** "earth" or "plane" where every stop has such coordinates, else "diagram"; null while that is not known. */
export function spaceOf(itinerary, job) {
  // The page is not told whether a job has a matrix, beside which an address is just a label.
  if (!itinerary.plan && itinerary.request?.stops.some(hasOnlyAddress))
    return job.lookup || job.status === "failed" ? "earth" : null;
  const places = placesOf(itinerary);
  if (!places.length) return null;
  if (places.every((place) => place.lat != null)) return "earth";
  return places.every((place) => place.x != null) ? "plane" : "diagram";
}

/** Returns a function that moves longitudes east by a turn, if the stops lie closer together that way. */
function acrossDateLine(places) {
  const eastward = (lon) => (lon < 0 ? lon + 360 : lon);
  const width = (lons) => lons.reduce((a, b) => Math.max(a, b)) - lons.reduce((a, b) => Math.min(a, b));
  const lons = places.map((place) => place.lon);
  return lons.length && width(lons.map(eastward)) < width(lons) - 1 ? eastward : (lon) => lon;
}

/** How many segments of a road lie behind a vehicle that has been to `spots`, in that order. */
function drivenAlong(road, spots) {
  let reached = 0;
  for (const [lat, lon] of spots) {
    let least = Infinity;
    for (let at = reached; at < road.length; at++) {
      const distance = Math.hypot(road[at][0] - lat, road[at][1] - lon);
      if (distance < least) [reached, least] = [at, distance];
    }
  }
  return reached;
}

function coordinateLayout(itinerary, space) {
  const lon = space === "earth" && acrossDateLine(placesOf(itinerary));
  const locate = (place) => (lon ? [place.lat, lon(place.lon)] : [place.y, place.x]);
  const trace = ({ route }) => {
    const spots = route.visits.map(locate);
    const behind = spots.slice(0, route.visits.findLastIndex((visit) => visit.visited) + 1);
    const road = lon && route.geometry?.map(([east, north]) => [north, lon(east)]);
    if (road?.length) return { spots, path: road, driven: drivenAlong(road, behind) };
    return { spots, path: spots, driven: Math.max(behind.length - 1, 0) };
  };
  return { locate, trace };
}

function stopMark({ trip, visit, key, number, isFirst, isLast }, at, isFleet) {
  const name = format.stopName(visit);
  const side = isFirst ? "Start" : isLast ? "End" : null;
  return {
    at,
    key,
    kind: visit.visited ? "visited" : "stop",
    label: String(number),
    colour: trip.colour,
    title: `${isFleet ? `${trip.name} · ` : ""}${number}. ${name}`,
    caption: side ? `${side}: ${name}` : visit.name,
    captionColour: side && "text",
    doubtful: Boolean(visit.doubt),
  };
}

/** One mark for each place where vehicles start, reload or end, however many do. */
function endMarks(ends) {
  return [...Map.groupBy(ends, ({ at }) => String(at)).values()].map((group) => {
    const roles = new Set(group.map(({ call }) => call.role));
    const present = ["start", "reload", "end"].filter((role) => roles.has(role));
    const label = present.map((role) => callLabel({ role })).join(" · ");
    const [{ at, call }] = group;
    const aliases = group.map((end) => end.call.key);
    const title = `${label}: ${format.stopName(call.visit)}`;
    return {
      at,
      key: call.key,
      aliases,
      kind: "end",
      label,
      colour: "text",
      title,
      caption: call.visit.name,
      ...(call.visit.doubt && DOUBTFUL),
    };
  });
}

/** Write the vehicle's name at its farthest stop, so that routes are told apart by more than colour. */
function nameFarthest(marks, trip, [north, east]) {
  const reach = ({ at }) => Math.hypot(at[0] - north, at[1] - east);
  const farthest = marks.reduce((a, b) => (reach(b) > reach(a) ? b : a));
  Object.assign(farthest, { caption: trip.name, captionColour: trip.colour });
}

function leftOutMark(stop, at) {
  const name = format.stopName(stop);
  const look = { kind: "left-out", label: "!", caption: "Left out", captionColour: "bad" };
  return { at, key: stopKey(stop.stop), title: `Left out: ${name}`, ...look };
}

/** With `vehicle` given, the other vehicles' routes fade. */
export function buildScene(itinerary, space, vehicle) {
  const { plan, trips, isFleet } = itinerary;
  const { locate, trace } = space === "diagram" ? ringLayout(itinerary) : coordinateLayout(itinerary, space);
  const unrouted = plan
    ? (stop, at) => ({ ...leftOutMark(stop, at), faded: vehicle != null })
    : (stop, at) => ({ at, kind: "pending", colour: "muted", title: stop.name });
  const loose = locate
    ? (plan ? leftOutPlaces(plan) : placesOf(itinerary)).map((stop) => unrouted(stop, locate(stop)))
    : [];

  const [lines, marks, ends] = [[], [loose], []];
  for (const trip of trips) {
    const { spots, path, driven, notes = [] } = trace(trip);
    const faded = vehicle != null && vehicle !== trip.route.vehicle;
    const stops = [];
    for (const [at, call] of trip.calls.entries()) {
      if (call.role !== "stop") {
        if (!faded) ends.push({ call, at: spots[at] });
        continue;
      }
      const mark = Object.assign(stopMark(call, spots[at], isFleet), { faded });
      // A whole fleet's names would bury its routes.
      if (isFleet && vehicle == null) mark.caption = null;
      stops.push(mark);
    }
    if (isFleet && vehicle == null && stops.length) nameFarthest(stops, trip, spots[0]);
    for (const mark of stops) if (mark.doubtful) Object.assign(mark, DOUBTFUL);
    lines.push({ path, driven, faded, colour: trip.colour });
    marks.push(stops, faded ? [] : notes);
  }
  return { lines, marks: [endMarks(ends), ...marks].flat() };
}
