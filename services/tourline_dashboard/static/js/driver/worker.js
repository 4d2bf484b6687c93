// Serves the page's files from the phone when the service does not answer. It keeps no route.

const PATIENCE_MS = 4000;
const OFFLINE_MS = 10_000;

let failedAt = -Infinity;

async function file(path) {
  const kept = await (await caches.open("tourline-driver")).match(path);
  if (!kept) return fetch(path);
  // After one file has timed out, the others need not each wait their turn to do so.
  if (Date.now() - failedAt < OFFLINE_MS) return kept;
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), PATIENCE_MS);
  const fresh = await fetch(path, { signal: stop.signal }).catch(() => null);
  clearTimeout(timer);
  if (fresh?.ok) return fresh;
  failedAt = Date.now();
  return kept;
}

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  if (pathname === "/driver" || pathname.startsWith("/assets/")) event.respondWith(file(pathname));
});
