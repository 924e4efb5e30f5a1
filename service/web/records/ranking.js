// The laws that were fitted, best first, with their parameters.

import { button, el, hint } from "../dom.js";
import { numeric, table } from "../table.js";
import { label, number } from "../words.js";

export const interval = ({ low, high }) => `${number(low)} to ${high == null ? "∞" : number(high)}`;

const parameter = ([name, found]) =>
  el(
    "span",
    { class: "parameter" },
    `${name.replaceAll("_", " ")} ${number(found.estimate)} `,
    found.low != null && el("span", { class: "hint" }, `(${interval(found)})`),
  );

/** `nameOf(fit)` names a law, and `use(fit)` takes it on; without `use`, the table is only read. */
export function ranking(title, fits, refused, nameOf, use) {
  if (!fits?.length) return null;
  const rows = fits.map((fit) => [
    [el("strong", {}, nameOf(fit)), el("div", {}, Object.entries(fit.parameters).map(parameter))],
    fit.delta_aic == null ? "–" : fit.delta_aic.toFixed(1),
    ...(use
      ? [
          button("Use", () => use(fit), {
            "aria-label": `Use ${nameOf(fit)} for ${title.toLowerCase()}`,
          }),
        ]
      : []),
  ]);
  const header = [
    "Law and parameters, with intervals",
    numeric("ΔAIC"),
    ...(use ? [numeric("In a model")] : []),
  ];
  return [
    el("h3", {}, title),
    table(title, header, rows),
    hint(
      "ΔAIC is how much worse a law fits than the best. Below about 2, the records cannot tell them apart.",
    ),
    (refused ?? []).map(({ kind, message }) => hint(`Not fitted: ${label(kind)}. ${message}`)),
  ];
}
