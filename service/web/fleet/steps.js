// The steps from a workbook to a plan. One can be gone back to while what led to it stands.

import { button, byId, el, fill } from "../dom.js";

const STEPS = { file: "File", columns: "Columns", costs: "Costs and budget", plan: "Plan" };
const names = Object.keys(STEPS);

export class Steps {
  #reached = 0;

  /** `onshow(name)` is told of each step as it is shown. */
  constructor(onshow) {
    this.onshow = onshow;
    this.buttons = names.map((name) => button(STEPS[name], () => this.show(name)));
    fill(
      byId("steps"),
      el(
        "ol",
        {},
        this.buttons.map((each) => el("li", {}, each)),
      ),
    );
  }

  show(name) {
    this.current = name;
    this.#reached = Math.max(this.#reached, names.indexOf(name));
    for (const each of names) byId(`${each}-step`).hidden = each !== name;
    this.onshow(name);
    this.#mark();
    byId(`${name}-step`).querySelector("h2").focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  /** Something in this step has changed, so the later ones must be confirmed again. */
  reopen(name) {
    this.#reached = Math.min(this.#reached, names.indexOf(name));
    this.#mark();
  }

  #mark() {
    this.buttons.forEach((each, at) => {
      each.disabled = at > this.#reached;
      each.ariaCurrent = names[at] === this.current ? "step" : null;
    });
  }
}
