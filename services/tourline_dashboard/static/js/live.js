// Keeping a page current: events say when to look, and the page then reads the API.

import { ApiError } from "./api.js";
import { showConnection, showTrouble } from "./shell.js";
import { openStream } from "./stream.js";

const SHORTEST_PAUSE_MS = 200;
const PAUSE_FACTOR = 6;
const RETRY_MS = 2000;

function listenWhileVisible(deliver) {
  let close;
  const follow = () => {
    close?.();
    close = document.hidden ? null : openStream(deliver);
  };
  document.addEventListener("visibilitychange", follow);
  follow();
}

/** Call `onChange(event)` for each job that changes, and `onChange(null)` when events may have been missed. */
export function listen(account, onChange) {
  function deliver(message) {
    if (!message.data) showConnection(message.type);
    onChange(message.data ?? null);
  }

  // Browsers without shared workers are those of phones, which show one tab at a time.
  if (!window.SharedWorker) return listenWhileVisible(deliver);
  const name = `tourline ${account}`;
  new BroadcastChannel(name).onmessage = (event) => deliver(event.data);
  const worker = new SharedWorker("/assets/js/stream-worker.js", { type: "module", name });
  worker.port.onmessage = (event) => deliver(event.data);
  worker.onerror = () => listenWhileVisible(deliver);
}

/**
 * Run `load` now, every `everyMs`, and whenever the returned function is called.
 *
 * Runs never overlap, and a pause in proportion to the last run follows each, so a flood of events or a huge
 * job leaves the page responsive. `refresh({now: true})` skips the pause. A hidden tab loads nothing.
 */
export function keepFresh(load, everyMs) {
  let timer;
  let running = false;
  let dueAt = 0;
  let restedAt = 0;

  function schedule(time) {
    dueAt = Math.min(dueAt, time);
    clearTimeout(timer);
    if (!running && !document.hidden) timer = setTimeout(run, dueAt - performance.now());
  }

  async function run() {
    const began = performance.now();
    let wait = everyMs;
    running = true;
    dueAt = Infinity;
    try {
      await load();
      showTrouble(load, null);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      showTrouble(load, error);
      if (error.isOutage) wait = RETRY_MS;
    } finally {
      const now = performance.now();
      running = false;
      restedAt = now + Math.min(Math.max(SHORTEST_PAUSE_MS, PAUSE_FACTOR * (now - began)), RETRY_MS);
      if (dueAt > 0) dueAt = Math.max(dueAt, restedAt);
      schedule(now + wait);
    }
  }

  const refresh = ({ now = false } = {}) => schedule(now ? 0 : Math.max(restedAt, 1));
  document.addEventListener("visibilitychange", () => refresh());
  run();
  return refresh;
}
