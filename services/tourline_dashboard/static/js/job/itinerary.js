// A plan arranged for reading: every visit numbered, keyed and given its part in the route.

const COLOURS = 8;
const ANY = "any";

/** Whether a vehicle's first and last visits are places it only sets out from and returns to. */
function fixedEnds(route, request) {
  const vehicle = request?.vehicles?.find(({ id }) => id === route.vehicle);
  const { visits } = route;
  const isRound = visits.length > 1 && visits[0].stop === visits.at(-1).stop;
  return {
    start: (vehicle?.start ?? request?.start) !== ANY,
    end: visits.length > 1 && (isRound || (vehicle?.end ?? request?.end) !== ANY),
  };
}

function arrange(route, position, request) {
  // Going by the request's order, a vehicle keeps its colour when another drops out of the plan.
  const listed = request?.vehicles?.findIndex(({ id }) => id === route.vehicle) ?? -1;
  const trip = { route, colour: `vehicle-${(listed < 0 ? position : listed) % COLOURS}` };
  const fixed = fixedEnds(route, request);
  const last = route.visits.length - 1;
  trip.name = /^\d+$/.test(route.vehicle) ? `Vehicle ${route.vehicle}` : route.vehicle;
  const pauses = Map.groupBy(route.breaks ?? [], (pause) => pause.after_visit ?? -1);
  let reloads = 0;
  trip.calls = route.visits.map((visit, at) => {
    const inner = visit.reload ? "reload" : "stop";
    const role = at === 0 && fixed.start ? "start" : at === last && fixed.end ? "end" : inner;
    // A depot may come up several times on a route, so a reload is keyed by its number.
    const which = role === "reload" ? `${role} ${++reloads}` : role;
    const key = role === "stop" ? stopKey(visit.stop) : `${which} ${route.vehicle}`;
    return {
      trip,
      visit,
      role,
      key,
      number: at - reloads + (fixed.start ? 0 : 1),
      pausesBefore: (at === 0 && pauses.get(-1)) || [],
      pausesAfter: pauses.get(at) ?? [],
      isFirst: at === 0,
      isLast: at === last,
    };
  });
  trip.stopCount = trip.calls.filter(({ role }) => role === "stop").length;
  trip.next = trip.calls.find(({ role, visit }) => role !== "start" && !visit.visited);
  return trip;
}

export const stopKey = (id) => `stop ${id}`;

export const hasOnlyAddress = (stop) => stop.address && stop.lat == null && stop.x == null;

/** Whether a stop is left out for want of a position, its own or its partner's. */
export const lacksAddress = ({ reason }) => reason === "address_not_found" || reason === "geocoder_failed";

/** The stops of a request at which vehicles start or end, and which have no position. */
export function unplacedDepots({ stops, vehicles = [{}], start = stops[0].id, end }) {
  const ends = new Set(vehicles.flatMap((vehicle) => [vehicle.start ?? start, vehicle.end ?? end]));
  return stops.filter((stop) => ends.has(stop.id) && hasOnlyAddress(stop));
}

/** `request` may be null; free starts and ends are then taken for fixed ones. */
export function itinerary(plan, request) {
  const trips = (plan?.routes ?? []).map((route, position) => arrange(route, position, request));
  const firstVisit = trips[0]?.calls[0].visit;
  return {
    plan,
    request,
    trips,
    isFleet: trips.length > 1 || request?.vehicles?.length > 1,
    hasTimes: firstVisit?.arrival_s != null,
    hasLoads: firstVisit?.load != null,
  };
}

export const serviceStart = (visit) => visit.arrival_s + visit.wait_s;
