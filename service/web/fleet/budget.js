// The years to plan, and the limits on money and crews in each.

import { button, el, fill } from "../dom.js";
import { Amount } from "./amount.js";

const USUAL_YEARS = 5;
const MOST_YEARS = 240;
// Proving the last tenth of a percent can take a hundred times as long, and moves few assets.
const USUAL_GAP = 1;
const LIMITS = {
  budget: { name: "Budget", rules: { optional: true, placeholder: "no limit" } },
  max_replacements: {
    name: "Most replacements",
    rules: { optional: true, whole: true, placeholder: "no limit" },
  },
};

const varies = (limit) => Array.isArray(limit) && new Set(limit).size > 1;

/** The year whose start is nearest to the day to which ages count. */
function nearestYear(day) {
  const date = new Date(day ?? Date.now());
  return date.getUTCFullYear() + (date.getUTCMonth() >= 6 ? 1 : 0);
}

export class Budget {
  #each = {};
  #byYear = [];
  #rows = el("div", { class: "by-year" });

  /** From a preview's `fleet`. Its node gets an input event for every change. */
  constructor(fleet, agesCountTo) {
    this.fleet = fleet;
    this.first = new Amount("First year", fleet.first_year ?? nearestYear(agesCountTo), {
      whole: true,
      least: 1900,
      most: 2199,
      isYear: true,
    });
    this.years = new Amount("Years to plan", fleet.periods ?? USUAL_YEARS, {
      whole: true,
      least: 1,
      most: MOST_YEARS,
    });
    for (const [limit, { name, rules }] of Object.entries(LIMITS)) {
      this.#each[limit] = new Amount(`${name} each year`, [fleet[limit]].flat()[0], rules);
    }
    this.discount = new Amount("Discount rate, % a year", null, {
      optional: true,
      most: 100,
      placeholder: "optional",
    });
    this.setup = new Amount("Set-up cost at a site", null, {
      optional: true,
      placeholder: "optional",
      help: "The part of a planned cost that is paid once for all the work at one site in one year.",
    });
    this.gap = new Amount("Search to within, %", USUAL_GAP, {
      most: 100,
      help: "Stop once no plan can be this much better. Less takes longer.",
    });
    this.separate = el("input", {
      type: "checkbox",
      checked: Object.keys(LIMITS).some((limit) => varies(fleet[limit])),
    });
    this.separate.addEventListener("input", () => this.#showYears(true));
    for (const { input } of [this.first, this.years])
      input.addEventListener("input", () => this.#showYears());
    this.node = el(
      "div",
      { class: "budget" },
      el(
        "div",
        { class: "spread" },
        this.#each.budget.node,
        el(
          "div",
          { class: "buttons nudges" },
          this.#nudge("−10%", "Cut the budget by 10%", 0.9),
          this.#nudge("+10%", "Raise the budget by 10%", 1.1),
        ),
        el("div", { class: "fields" }, this.first.node, this.years.node),
        this.#each.max_replacements.node,
      ),
      el("label", { class: "tick" }, this.separate, " Set each year on its own"),
      this.#rows,
      el(
        "details",
        {},
        el("summary", {}, "More settings"),
        el("div", { class: "spread" }, this.discount.node, this.setup.node, this.gap.node),
      ),
    );
    this.#showYears();
  }

  #nudge(text, name, factor) {
    return button(
      text,
      () => {
        for (const field of this.#fields("budget"))
          field.value &&= Number((field.value * factor).toPrecision(4));
        this.node.dispatchEvent(new Event("input", { bubbles: true }));
      },
      { "aria-label": name },
    );
  }

  #fields(limit) {
    return this.separate.checked
      ? this.#byYear.slice(0, this.years.value ?? 0).map((row) => row[limit])
      : [this.#each[limit]];
  }

  /** A year that is new starts from the file's figure, or else from that of the year before. */
  #showYears(isAfresh = false) {
    const { checked } = this.separate;
    for (const { node } of Object.values(this.#each)) node.hidden = checked;
    if (isAfresh) this.#byYear = [];
    const count = checked ? (this.years.value ?? 0) : 0;
    for (let at = this.#byYear.length; at < count; at += 1) {
      this.#byYear.push(
        Object.fromEntries(
          Object.entries(LIMITS).map(([limit, { rules }]) => {
            const before = (this.#byYear.at(-1) ?? this.#each)[limit].value;
            return [
              limit,
              new Amount(
                "",
                varies(this.fleet[limit]) ? (this.fleet[limit][at] ?? before) : before,
                rules,
              ),
            ];
          }),
        ),
      );
    }
    const header = el(
      "div",
      { class: "hint", "aria-hidden": "true" },
      ["Year", ...Object.values(LIMITS).map(({ name }) => name)].map((name) =>
        el("span", {}, name),
      ),
    );
    fill(
      this.#rows,
      count > 0 && header,
      this.#byYear.slice(0, count).map((row, at) => {
        const year = String((this.first.value ?? 1) + at);
        for (const [limit, { input }] of Object.entries(row))
          input.ariaLabel = `${LIMITS[limit].name} ${year}`;
        return el(
          "div",
          {},
          el("span", {}, year),
          Object.values(row).map(({ node }) => node),
        );
      }),
    );
  }

  /** A limit holds in every year or in none. */
  #limit(limit, faults) {
    const fields = this.#fields(limit);
    if (fields.every(({ input }) => !input.value.trim())) return null;
    const values = fields.map((field) => field.read(faults, { optional: false }));
    return this.separate.checked ? values : values[0];
  }

  /** The options and the fields of a plan whose periods are `year` long. */
  read(faults, year) {
    const discount = this.discount.read(faults);
    return {
      options: {
        period: year,
        first_year: this.first.read(faults),
        periods: this.years.read(faults),
        discount_rate: discount == null ? null : Math.log1p(discount / 100) / year,
        setup_cost: this.setup.read(faults),
        gap: this.gap.read(faults) / 100,
      },
      limits: Object.fromEntries(
        Object.keys(LIMITS).map((limit) => [limit, this.#limit(limit, faults)]),
      ),
    };
  }
}
