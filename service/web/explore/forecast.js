// The answer of forecast: what a fleet is expected to need in each period.

import { asJson, el, facts, notices } from "../dom.js";
import { picture } from "../pictures.js";
import { numeric, pagedTable } from "../table.js";
import { unitsOf } from "../units.js";
import { number, rough } from "../words.js";
import { instruction } from "./policy.js";

function periodsTable({ periods, total }, units) {
  const columns = [
    ["Planned replacements", (period) => number(period.preventive)],
    ["Failures", (period) => number(period.failures)],
    total.inspections > 0 && ["Inspections", (period) => number(period.inspections)],
    total.spares != null && ["Spares", (period) => number(period.spares)],
    [units.heading("Cost", "money"), (period) => rough(period.cost)],
  ].filter(Boolean);
  const when = ({ year, start, end }) => String(year ?? `${number(start, 4)} to ${number(end, 4)}`);
  const first = periods[0].year == null ? units.heading("From now", "time") : "Year";
  return pagedTable(
    "Periods",
    [first, ...columns.map(([name]) => numeric(name))],
    periods,
    (period) => [when(period), ...columns.map(([, cell]) => cell(period))],
  );
}

export function forecastView(request, answer, signal) {
  const units = unitsOf(answer.measured_in);
  const { total, policy } = answer;
  const headline = `Over ${units.time(total.end)}, expect ${number(total.failures)} failures and ${number(
    total.preventive,
  )} planned replacements, at a cost of ${units.money(rough(total.cost))}`;
  const context = { kind: request.model?.kind, timing: request.timing, units };
  return {
    headline,
    detail: [
      notices(answer.warnings),
      policy && el("p", {}, `The policy: ${instruction(policy, context)}. No budget limits it.`),
      facts([
        rough(total.present_cost) !== rough(total.cost) && [
          "Cost, discounted to now",
          units.money(rough(total.present_cost)),
        ],
        total.spares != null && ["Spares to cover it all", number(total.spares)],
        answer.simulation && ["Cost, 95% error", `± ${units.money(number(total.error.cost, 2))}`],
      ]),
      el(
        "div",
        { class: "pictures" },
        picture("forecast", { answer }, `The forecast. ${headline}.`, signal),
      ),
      periodsTable(answer, units),
      asJson(answer),
    ],
  };
}
