// What lets the page open with no signal: its files, and the route as the driver last saw it.

import { recall, remember } from "../storage.js";
import { token } from "./link.js";

const ROUTES = "driver.routes";
// Enough of the token to tell links apart, and far too little to use.
const name = token.slice(0, 14);

const unexpired = () =>
  Object.entries(recall(ROUTES) ?? {}).filter(([, { route }]) => Date.parse(route.expires_at) > Date.now());

export const recallDay = () => new Map(unexpired()).get(name);

/** A route names customers, so with null it is wiped. Those of expired links always are. */
export function rememberDay(day) {
  const others = unexpired().filter(([each]) => each !== name);
  remember(ROUTES, Object.fromEntries(day ? [...others, [name, day]] : others));
}

/** Browsers allow this over https and on localhost only. */
export async function keepFiles() {
  const observer = new PerformanceObserver(() => observer.disconnect());
  observer.observe({ type: "resource", buffered: true });
  const loaded = observer.takeRecords().map((entry) => new URL(entry.name).pathname);
  const files = ["/driver", "/assets/logo.svg", ...loaded.filter((path) => path.startsWith("/assets/"))];
  try {
    await (await caches.open("tourline-driver")).addAll([...new Set(files)]);
    await navigator.serviceWorker.register("/driver-worker.js", { scope: "/driver" });
  } catch {
    // The page then needs a signal to open. Reports are kept all the same.
  }
}
