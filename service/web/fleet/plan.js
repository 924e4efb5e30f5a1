// A plan: what it does in a sentence, its spend and risk by year, and its schedule.

import { el, facts, folded, notices, prose } from "../dom.js";
import { numeric, table } from "../table.js";
import { unitsOf } from "../units.js";
import { count, number, percent, rough, tenths } from "../words.js";
import { columnChart } from "./chart.js";
import { scheduleView } from "./schedule.js";

const span = ({ periods }) =>
  periods.length > 1
    ? `from ${periods[0].year} to ${periods.at(-1).year}`
    : `in ${periods[0].year}`;

function totals(plan, first, units) {
  const figure = (name, field, write, inUnit = String) => {
    const change = first && plan.total[field] - first.total[field];
    const aside =
      first &&
      (change
        ? `${write(Math.abs(change))} ${change > 0 ? "above" : "below"} the first plan`
        : "As in the first plan");
    return [name, inUnit(write(plan.total[field])), aside];
  };
  return facts([
    figure("Replacements", "replacements", number),
    figure("Spend", "spend", number, units.money),
    figure("Expected failures", "failures", tenths),
    figure("Their expected cost", "failure_cost", rough, units.money),
  ]);
}

/** Spend and failures alone would leave out that new assets go on serving after the plan has ended. */
function againstFirst(plan, first, units) {
  const saving = first.excess_cost - plan.excess_cost;
  const doubt = Math.max(
    ...[plan, first].map((each) => each.excess_cost - each.lower_bound + each.excess_cost_error),
  );
  const isLike = JSON.stringify(plan.models) === JSON.stringify(first.models);
  return (
    isLike &&
    Math.abs(saving) > doubt &&
    `about ${units.money(rough(Math.abs(saving)))} ${saving > 0 ? "less" : "more"} than the first plan`
  );
}

function worth(plan, first, units, isSample) {
  const { assets, total, do_nothing: nothing, oldest_first: oldest } = plan;
  const waiting = assets.filter(
    (asset) => asset.best_period != null && asset.period == null,
  ).length;
  const savings = [
    first && againstFirst(plan, first, units),
    oldest?.saving > 0 &&
      `about ${units.money(rough(oldest.saving))} less than replacing the oldest first`,
  ].filter(Boolean);
  return el(
    "p",
    { class: "lead" },
    [
      isSample && "This fleet is synthetic.",
      total.replacements > 0 &&
        `With no planned replacements, ${tenths(nothing.failures)} failures would be expected.`,
      savings.length > 0 && `In the long run, this plan costs ${savings.join(", and ")}.`,
      waiting > 0 &&
        `${count(waiting, "more asset")} would be worth replacing in these years, but the limits leave no room.`,
    ]
      .filter(Boolean)
      .join(" "),
  );
}

function charts({ periods }, first, units) {
  return el(
    "div",
    { class: "charts" },
    columnChart(
      units.heading("Spend", "money"),
      "spend",
      periods.map(({ year, spend, budget }) => ({ name: year, value: spend, mark: budget })),
      "Budget",
    ),
    columnChart(
      "Risk: expected failures",
      "risk",
      periods.map(({ year, failures }, at) => ({
        name: year,
        value: failures,
        mark: first?.periods[at].failures,
      })),
      "First plan",
      tenths,
    ),
  );
}

function yearsTable({ periods, total }, units) {
  const budgets = periods.map(({ budget }) => budget);
  const cells = (name, each, budget) => [
    name,
    number(each.replacements),
    number(each.spend),
    budget == null ? "–" : number(budget),
    tenths(each.failures),
    rough(each.failure_cost),
  ];
  const header = [
    "Replaced",
    units.heading("Spend", "money"),
    units.heading("Budget", "money"),
    "Expected failures",
    units.heading("Their cost", "money"),
  ];
  return table(
    "By year",
    ["Year", ...header.map(numeric)],
    periods.map((each) => cells(String(each.year), each, each.budget)),
    cells("Total", total, budgets[0] == null ? null : budgets.reduce((sum, each) => sum + each)),
  );
}

const basis = (plan, agesCountTo, reword) =>
  folded("What this plan rests on", () =>
    el(
      "ul",
      {},
      [
        `What it loses by not giving every asset its ideal year is within ${percent(plan.gap)} of the least possible.`,
        "Failures are paid outside the budget, and unspent money is not carried over.",
        "Each type's life is taken as exact, however few failures it was fitted to.",
        agesCountTo && `Ages count to ${agesCountTo}, when the first year is taken to start.`,
        ...plan.table.notes.map(reword),
      ]
        .filter(Boolean)
        .map((text) => el("li", {}, prose(text))),
    ),
  );

/**
 * `first` is an earlier plan to hold this one against, `download` the way to take it away, and
 * `reword` puts a message about the file in the words of the page.
 */
export function planView(plan, { first: earlier, download, isSample, agesCountTo, reword }) {
  const units = unitsOf(plan.measured_in);
  const { replacements, spend } = plan.total;
  const first = earlier && span(earlier) === span(plan) ? earlier : null;
  const fleet = count(plan.assets.length, "asset");
  const warnings = plan.warnings.map(({ code, message }) => ({
    message: code === "no_budget" ? "No budget limits this plan." : reword(message),
  }));
  return {
    headline: replacements
      ? `Replace ${number(replacements)} of ${fleet} ${span(plan)}, for ${units.money(spend)}`
      : `Replace none of the ${fleet} ${span(plan)}`,
    detail: [
      worth(plan, first, units, isSample),
      notices(warnings),
      totals(plan, first, units),
      charts(plan, first, units),
      el("div", { class: "years" }, yearsTable(plan, units)),
      download,
      scheduleView(plan, units),
      basis(plan, agesCountTo, reword),
    ],
  };
}
