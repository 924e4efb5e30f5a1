// The answer of optimize or evaluate: a sentence, its figures, and its pictures.

import { comparisonFigure } from "./comparison.js";
import { asJson, el, facts, notices, table } from "./dom.js";
import { picture } from "./pictures.js";
import { count, label, number, percent, sentence } from "./words.js";

const AT_BOUND = "A constraint or the end of a table holds this policy back.";

function range({ min, max }) {
  if (min == null) return "never";
  if (max == null) return `${number(min)} or more`;
  return min === max ? number(min) : `${number(min)} to ${number(max)}`;
}

function figures(answer) {
  const { cycle, run_to_failure: baseline, simulation } = answer;
  const error = number(answer.cost_rate_error, 2);
  return facts([
    ...Object.entries(answer.near_optimal ?? {})
      .map(([limit, near]) => [`${limit} within 1% of best`, range(near)]),
    cycle.mean_length != null && ["Mean cycle length", number(cycle.mean_length)],
    ["Cycles that fail", percent(cycle.probabilities.failure)],
    baseline?.cost_rate != null && ["Run-to-failure rate", number(baseline.cost_rate)],
    answer.availability != null && ["Availability", percent(answer.availability)],
    [simulation ? "Cost rate, 95% error" : "Cost rate error", `± ${error}`],
    simulation && ["Simulated", count(simulation.cycles, "cycle")],
  ]);
}

function boundaryTable({ ages, levels, on }) {
  const rows = ages.map((age, index) => [number(age), number(levels[index])]);
  return el("details", {}, el("summary", {}, "The boundary as a table"),
    table("Boundary", ["Age", label(on ?? "damage")], rows));
}

function pictures(request, answer, headline, signal) {
  const body = { request, answer };
  const show = (name, alt) => picture(name, body, `${alt}. ${headline}.`, signal);
  const wears = request.model.kind === "cumulative_damage";
  const hasBoundary = answer.policy.boundary || request.optimize?.includes("boundary");
  return el("div", { class: "pictures" },
    show("cost", "Cost rate against each limit"),
    wears && !hasBoundary && show("map", "Map of the cost rate over age T and damage Z"),
    wears && show("paths", "Sample damage paths under the strength curve"),
    comparisonFigure(request, answer.method === "analytic", signal));
}

export function answerView(request, answer, signal) {
  const headline = sentence(answer, request.timing, request.model);
  return {
    headline,
    detail: [
      answer.outcome === "at_bound" && notices([{ message: AT_BOUND }]),
      notices(answer.warnings),
      figures(answer),
      pictures(request, answer, headline, signal),
      answer.policy.boundary && boundaryTable(answer.policy.boundary),
      asJson(answer),
    ],
  };
}
