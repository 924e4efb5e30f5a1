// What went wrong, as the service tells it.

import { el, prose } from "./dom.js";
import { Cancelled } from "./jobs.js";

export function problemView(error) {
  if (error instanceof Cancelled) return el("p", { class: "notice" }, error.message);
  const faults = (error.errors ?? []).map(({ pointer, message }) =>
    el("li", {}, pointer ? [el("code", {}, pointer), " "] : null, prose(message)),
  );
  return el(
    "div",
    { class: "problem" },
    el("h2", {}, error.title ?? "Something went wrong"),
    faults.length ? el("ul", {}, faults) : error.message,
    error.status === 401 && " Enter your API key at the foot of the page.",
  );
}
