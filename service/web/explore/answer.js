// The answer of optimize or evaluate: a sentence, its figures, and its pictures.

import { asJson, el, facts, fill, folded, notices } from "../dom.js";
import { picture } from "../pictures.js";
import { numeric, pagedTable } from "../table.js";
import { unitsOf } from "../units.js";
import { count, number, percent } from "../words.js";
import { comparisonFigure } from "./comparison.js";
import { inUnitOf, key, limitName, limitsOf, sentence } from "./policy.js";

const AT_BOUND = "A constraint or the end of a table holds this policy back.";

/** An end of a band, rounded by `inwards`: the cost may jump just outside it. */
function end(value, inwards, digits) {
  const step = Math.min(10 ** (Math.floor(Math.log10(value || 1)) + 1 - digits), 1);
  return Number((inwards(Number((value / step).toPrecision(14))) * step).toPrecision(14));
}

function band(limit, { min, max }, units) {
  const written = (text) => inUnitOf(limit, text, units);
  if (min == null) return "never";
  if (max == null) return `${written(number(end(min, Math.ceil, 3)))} or more`;
  const digits = [3, 6].find((each) => end(min, Math.ceil, each) <= end(max, Math.floor, each));
  const ends = digits ? [end(min, Math.ceil, digits), end(max, Math.floor, digits)] : [min];
  return written([...new Set(ends.map((each) => number(each, digits ?? 6)))].join(" to "));
}

function figures(answer, { kind, units }) {
  const { cycle, run_to_failure: baseline, simulation } = answer;
  const error = answer.cost_rate_error;
  return facts([
    ...Object.entries(answer.near_optimal ?? {}).map(([limit, near]) => [
      limitName(limit, kind),
      band(limit, near, units),
      "costs within 1% of the best",
    ]),
    cycle.mean_length != null && ["Mean time between renewals", units.time(cycle.mean_length)],
    kind !== "block_replacement" && [
      "Units that end in failure",
      percent(cycle.probabilities.failure),
    ],
    baseline?.cost_rate != null && ["Cost with no policy", units.rate(baseline.cost_rate)],
    answer.availability != null && ["Availability", percent(answer.availability)],
    // An error that the rounding of the sentence hides is left to the JSON.
    (simulation || error > 1e-4 * Math.abs(answer.cost_rate)) && [
      simulation ? "Cost, 95% error" : "Cost, error",
      `± ${units.rate(number(error, 2))}`,
      simulation && `from ${count(simulation.cycles, "simulated cycle")}`,
    ],
  ]);
}

function boundaryTable({ ages, levels, on }, units) {
  const header = [
    units.heading("Age", "time"),
    on === "shocks" ? "Shocks" : units.heading("Damage", "damage"),
  ];
  return folded("The boundary as a table", () =>
    pagedTable("Boundary", header.map(numeric), [...ages.keys()], (at) => [
      number(ages[at]),
      number(levels[at]),
    ]),
  );
}

function pictures(request, answer, headline, explain, signal) {
  const body = { request, answer };
  const show = (name, alt) => picture(name, body, `${alt}. ${headline}.`, signal);
  const wears = request.model.kind === "cumulative_damage";
  const hasBoundary = answer.policy.boundary || request.optimize?.includes("boundary");
  return el(
    "div",
    { class: "pictures" },
    show("cost", "Cost rate against each limit"),
    wears && !hasBoundary && show("map", "Map of the cost rate over age T and damage Z"),
    wears && show("paths", "Sample damage paths under the strength curve"),
    comparisonFigure(request, answer.method === "analytic", explain, signal),
  );
}

export function answerView(request, answer, signal) {
  const units = unitsOf(answer.measured_in);
  const { kind } = request.model;
  const context = { kind, timing: request.timing, units, bands: answer.near_optimal };
  const headline = sentence(answer, context);
  const letters = el("div");
  const explain = (more) =>
    fill(
      letters,
      key([...limitsOf(answer.policy), ...Object.keys(answer.near_optimal ?? {}), ...more], kind),
    );
  return {
    headline,
    detail: [
      answer.outcome === "at_bound" && notices([{ message: AT_BOUND }]),
      notices(answer.warnings),
      figures(answer, context),
      explain(kind === "cumulative_damage" ? ["T", "Z"] : []),
      pictures(request, answer, headline, explain, signal),
      answer.policy.boundary && boundaryTable(answer.policy.boundary, units),
      asJson(answer),
    ],
  };
}
