// Pictures, which the service draws.

import { call } from "./api.js";
import { el, fill } from "./dom.js";
import { problemView } from "./problems.js";

const MIN_WIDTH = 320;
const USUAL_WIDTH = 640;

/** Draw a picture into `place`, at the width that the page gives it. */
export async function draw(place, name, body, alt, signal) {
  fill(place, el("p", { class: "hint" }, "Drawing…"));
  // By then the caller has put `place` in the page.
  await new Promise((resume) => setTimeout(resume));
  // A view that is hidden has no width.
  const width = Math.max(place.clientWidth || Math.min(innerWidth, USUAL_WIDTH), MIN_WIDTH);
  try {
    const options = { body: JSON.stringify(body), signal };
    const reply = await call(`plots/${name}?format=svg&width=${width}`, options);
    const src = URL.createObjectURL(await reply.blob());
    signal.addEventListener("abort", () => URL.revokeObjectURL(src));
    fill(place, el("img", { src, alt, width }));
  } catch (error) {
    if (!signal.aborted) fill(place, problemView(error));
  }
}

export function picture(name, body, alt, signal) {
  const place = el("figure");
  draw(place, name, body, alt, signal);
  return place;
}
