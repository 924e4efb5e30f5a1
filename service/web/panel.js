// A panel of answers, which shows one piece of work at a time.

import { button, el, fill } from "./dom.js";
import { showFaults } from "./form/faults.js";
import { problemView } from "./problems.js";

export class Panel {
  #running = new AbortController();
  #stale = el(
    "p",
    { class: "notice stale", hidden: true },
    "The request has changed. Solve again to update this.",
  );
  #headline = el("div", { class: "headline", "aria-live": "polite" });
  #detail = el("div");

  constructor(name) {
    this.node = el(
      "section",
      { class: "card answer", "aria-label": name, tabindex: -1 },
      this.#stale,
      this.#headline,
      this.#detail,
    );
  }

  set stale(isStale) {
    this.#stale.hidden = !isStale;
  }

  /** Drop the answer, and any work under way, for a title and what goes under it. */
  say(title, ...more) {
    this.#running.abort();
    this.#running = new AbortController();
    this.stale = false;
    fill(this.#headline, el("h2", {}, title), more);
    fill(this.#detail);
  }

  /**
   * Run `work(place, signal)`, which gives {headline, detail}. Errors go beside the fields of
   * `source`. Work that is `quiet` follows an edit, so it must not move the page or the focus.
   */
  async present(work, { source, quiet } = {}) {
    const place = el("div", {}, el("progress", { "aria-label": "Waiting for the service" }));
    const reveal = () => quiet || this.#reveal();
    // A job's bar may be out of sight, as it is on a phone.
    new MutationObserver(reveal).observe(place, { childList: true });
    this.node.style.minHeight = quiet ? `${this.node.offsetHeight}px` : "";
    this.say("Working…", place);
    const { signal } = this.#running;
    try {
      const { headline, detail } = await work(place, signal);
      signal.throwIfAborted();
      fill(this.#headline, el("h2", {}, headline));
      fill(this.#detail, detail);
    } catch (error) {
      if (signal.aborted) return;
      // With a form, its own button tries again.
      fill(
        this.#headline,
        problemView(error),
        !source && button("Try again", () => this.present(work)),
      );
      if (source && showFaults(source, error.errors ?? [])) return;
    } finally {
      if (!signal.aborted) this.node.style.minHeight = "";
    }
    reveal();
  }

  #reveal() {
    const { top } = this.node.getBoundingClientRect();
    if (top < 0 || top > innerHeight / 2) this.node.scrollIntoView();
  }
}
