// The results panel, which shows one piece of work at a time.

import { byId, el, fill, prose } from "./dom.js";
import { clearFaults, showFaults } from "./faults.js";
import { Cancelled } from "./jobs.js";

let running = new AbortController();

export function problemView(error) {
  if (error instanceof Cancelled) return el("p", { class: "notice" }, error.message);
  const faults = (error.errors ?? []).map(({ pointer, message }) =>
    el("li", {}, pointer ? [el("code", {}, pointer), " "] : null, prose(message)));
  return el("div", { class: "problem" },
    el("h2", {}, error.title ?? "Something went wrong"),
    faults.length ? el("ul", {}, faults) : error.message,
    error.status === 401 && " Enter your API key at the top of the page.");
}

function reveal() {
  const results = byId("results");
  const { top } = results.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) results.scrollIntoView();
}

/**
 * Drop whatever is under way, and run `work(place, signal)`, which gives {headline, detail}.
 * Errors go beside the fields of `source`; `locate` maps their pointers to its own.
 */
export async function present(source, work, locate = (pointer) => pointer) {
  running.abort();
  running = new AbortController();
  const { signal } = running;
  const place = el("div", {}, el("progress", { "aria-label": "Waiting for the service" }));
  // A job's bar may be out of sight, as it is on a phone.
  new MutationObserver(reveal).observe(place, { childList: true });
  clearFaults(document);
  byId("stale").hidden = true;
  fill(byId("headline"), el("h2", {}, "Working…"), place);
  fill(byId("detail"));
  try {
    const { headline, detail } = await work(place, signal);
    fill(byId("headline"), el("h2", {}, headline));
    fill(byId("detail"), detail);
  } catch (error) {
    if (signal.aborted) return;
    fill(byId("headline"), problemView(error));
    const faults = (error.errors ?? []).map((fault) => ({ ...fault, pointer: locate(fault.pointer) }));
    if (showFaults(source, faults)) return;
  }
  reveal();
}
