// The laws fitted to a file of records.

import { asJson, button, el, notices, table } from "./dom.js";
import { picture } from "./pictures.js";
import { count, lawName, number } from "./words.js";

const parameter = ([name, { estimate, low, high }]) =>
  el("div", {}, `${name} ${number(estimate)} `, low != null &&
    el("span", { class: "hint" }, `(${number(low)} to ${high == null ? "∞" : number(high)})`));

function ranking(title, part, fits, refused, use) {
  if (!fits.length) return null;
  const rows = fits.map((fit) => {
    const law = fit.shocks ?? fit.distribution;
    const name = lawName(law);
    return [
      [el("strong", {}, name), Object.entries(fit.parameters).map(parameter)],
      fit.delta_aic == null ? "–" : fit.delta_aic.toFixed(1),
      button("Use", () => use(part, law), { "aria-label": `Use ${name} as the ${part}` }),
    ];
  });
  return [
    el("h3", {}, title),
    table(title, ["Law and parameters, with intervals", "ΔAIC", "In the model"], rows),
    refused.map(({ kind, message }) => el("p", { class: "hint" }, `Not fitted: ${kind}. ${message}`)),
  ];
}

function reading(name, { rows, rows_used: used, columns, ignored_columns: ignored, ...read }) {
  const parts = Object.entries(columns)
    .map(([part, column]) => (column === part ? `“${column}”` : `“${column}” as ${part}`));
  return el("p", {}, [
    `Read ${number(used)} of ${count(rows, "row")} in ${name}, using ${parts.join(", ")}.`,
    ignored.length && `Not used: ${ignored.join(", ")}.`,
    read.time_unit && `Ages are in ${read.time_unit}.`,
    ...read.notes,
  ].filter(Boolean).join(" "));
}

/** `use(part, law)` puts a law into the model. */
export function fitsView(kind, fileName, { answer }, use, signal) {
  const { data, fits: [best] } = answer;
  const headline = kind === "lifetime"
    ? `${lawName(best.distribution)} fits best: ${
      count(data.failures, "failure")} and ${count(data.survivors, "survivor")}`
    : `${lawName(best.shocks)} fits best: ${
      count(data.shocks, "shock")} on ${count(data.units, "unit")}`;
  return {
    headline,
    detail: [
      notices(answer.warnings),
      answer.table && reading(fileName, answer.table),
      el("div", { class: "pictures" },
        picture(`fit-${kind}`, { answer }, `The fit to the records. ${headline}.`, signal)),
      ranking(kind === "lifetime" ? "Lifetimes" : "Shocks", kind, answer.fits, answer.not_fitted, use),
      ranking("Damage", "damage", answer.damage_fits ?? [], answer.damage_not_fitted, use),
      el("p", { class: "hint" }, "The records cannot tell laws apart whose ΔAIC is below about 2."),
      asJson(answer),
    ],
  };
}
