// Each type of asset: the life that was fitted to it, and its two costs.

import { el, folded, hint, labelledField, notices } from "../dom.js";
import { evidence, lifeName, lifetimeView, quantile } from "../records/lifetime.js";
import { interval } from "../records/ranking.js";
import { unitsOf } from "../units.js";
import { count } from "../words.js";
import { Amount } from "./amount.js";

const COSTS = { preventive: "Planned cost", failure: "Failure cost" };
const SHAPE_HELP = "The Weibull shape: 1 if failures come at random, about 3 for clear wear-out.";

export const typeName = (name) => (name === "all" ? "All assets" : name);

function fittedLife(fit, measured, signal) {
  const [units, best] = [unitsOf(measured), fit.fits[0]];
  const [early, median] = [0.1, 0.5].map((share) => quantile(best, share));
  return [
    el(
      "div",
      {},
      median &&
        el(
          "p",
          {},
          "Half fail by age ",
          el("strong", {}, units.time(median.estimate)),
          ` (${interval(median)})`,
          early && `, and one in ten by ${units.time(early.estimate)}`,
          ".",
        ),
      hint(`${lifeName(best)}, fitted to ${evidence(fit)}.`),
      notices(fit.warnings),
    ),
    folded("See the fit", () =>
      lifetimeView({ ...fit, measured_in: measured }, units, null, signal).detail(),
    ),
  ];
}

export class Types {
  #rows = [];
  #typed;

  /** `typed` keeps what the user enters, by name, for when the file is read again. */
  constructor({ types, time_unit: time, period, money_unit: money }, typed, signal) {
    this.#typed = typed;
    this.money = this.#kept(
      "money",
      el("input", { value: money, placeholder: "such as EUR", maxlength: 24 }),
    );
    this.time = this.#kept("time", el("input", { placeholder: "such as hours", maxlength: 24 }));
    this.year = new Amount(
      `${time ? `How many ${time}` : "How much age"} an asset gains in a year`,
      period,
      { positive: true, help: "1 if ages are in years; 8,760 for hours, if it always runs." },
    );
    if (period == null) this.#kept(`year in ${time}`, this.year.input);
    const isCosted = types.some(({ costs }) => Object.keys(costs).length > 0);
    this.knownTime = time;
    this.node = el(
      "div",
      {},
      el(
        "p",
        { class: "lead" },
        "A ",
        el("strong", {}, "planned cost"),
        " is what one replacement takes from the budget. A ",
        el("strong", {}, "failure cost"),
        " is all that one failure costs: the replacement, the emergency work and the outage. ",
        isCosted
          ? "Those filled in come from your file; nothing is planned until you confirm them."
          : "The file has neither, so enter them.",
      ),
      el(
        "ul",
        { class: "types" },
        types.map((type) => this.#row(type, time ? { time } : null, signal)),
      ),
      el(
        "div",
        { class: "spread" },
        labelledField("Currency", this.money, "Only a name: nothing is converted."),
        !time && labelledField("Unit of the ages", this.time, "The file does not name it."),
        period == null && this.year.node,
      ),
    );
  }

  #kept(key, input) {
    if (this.#typed.has(key)) input.value = this.#typed.get(key);
    input.addEventListener("input", () => this.#typed.set(key, input.value));
    return input;
  }

  #row(type, measured, signal) {
    const field = (name, value, rules) => {
      const amount = new Amount(name, value, rules);
      amount.input.ariaLabel = `${name} of ${typeName(type.name)}`;
      this.#kept(amount.input.ariaLabel, amount.input);
      return amount;
    };
    const costs = Object.entries(COSTS).map(([cost, name]) => [
      cost,
      field(name, type.costs[cost]),
    ]);
    const life = type.not_fitted && [
      field(unitsOf(measured).heading("Age by which half fail", "time"), null, { positive: true }),
      field("Wear-out shape", null, { positive: true, help: SHAPE_HELP }),
    ];
    this.#rows.push({ type, costs, life });
    const [summary, more] = type.fit
      ? fittedLife(type.fit, measured, signal)
      : [
          el(
            "div",
            {},
            notices([{ message: `${type.not_fitted} Give your own estimate.` }]),
            el(
              "div",
              { class: "fields" },
              life.map(({ node }) => node),
            ),
          ),
        ];
    return el(
      "li",
      {},
      el(
        "div",
        {},
        el("h3", {}, typeName(type.name)),
        hint(`${count(type.assets, "asset")} in service`),
      ),
      summary,
      el(
        "div",
        {},
        el(
          "div",
          { class: "fields" },
          costs.map(([, { node }]) => node),
        ),
        type.has_asset_costs &&
          hint(
            "Its assets keep their own costs from the file, unless you change a figure here for all of them.",
          ),
      ),
      more,
    );
  }

  /** The costs that differ from the file's, the lives that it lacks, the units, and a year's length. */
  read(faults) {
    const [costs, models] = [[], []];
    for (const { type, costs: fields, life } of this.#rows) {
      const [median, shape] = (life || []).map((field) => field.read(faults));
      if (life)
        models.push([
          type.name,
          { lifetime: { kind: "weibull", shape, scale: median / Math.LN2 ** (1 / shape) } },
        ]);
      const changed = fields
        .map(([cost, field]) => [cost, field.read(faults)])
        .filter(([cost, amount]) => amount !== Number(type.costs[cost]?.toPrecision(15)));
      if (changed.length) costs.push([type.name, Object.fromEntries(changed)]);
    }
    const named = {
      money: this.money.value.trim(),
      time: !this.knownTime && this.time.value.trim(),
    };
    return {
      costs: Object.fromEntries(costs),
      models: Object.fromEntries(models),
      units: Object.fromEntries(Object.entries(named).filter(([, name]) => name)),
      year: this.year.read(faults),
    };
  }
}
