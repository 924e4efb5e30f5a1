// The assets of a plan, by the year in which each is replaced.

import { el, fill, hint, labelledField, select } from "../dom.js";
import { numeric, pagedTable } from "../table.js";
import { number, percent, tenths } from "../words.js";
import { typeName } from "./types.js";

const compared = (a, b) => (a > b) - (a < b);
// As in the workbook.
const byYearAndSite = (a, b) =>
  compared(a.period ?? Infinity, b.period ?? Infinity) || compared(String(a.site), String(b.site));

export function scheduleView({ assets, periods, total }, units) {
  const sorted = assets
    .map((asset, at) => ({ ...asset, id: String(asset.id ?? `Number ${at + 1}`) }))
    .sort(byYearAndSite);
  const yearOf = (period) => String(periods[period]?.year ?? "Later");
  const columns = [
    ["Year", (asset) => el("strong", {}, yearOf(asset.period))],
    ["Asset", (asset) => asset.id],
    ["Type", (asset) => typeName(asset.model)],
    assets.some(({ site }) => site != null) && ["Site", (asset) => String(asset.site ?? "")],
    [
      numeric(units.heading("Age now", "time")),
      (asset) => (asset.age < 1000 ? tenths : number)(asset.age),
    ],
    [numeric(units.heading("Cost", "money")), (asset) => number(asset.preventive_cost)],
    [
      numeric("Risk until then"),
      (asset) => (asset.period === 0 ? "–" : percent(asset.failure_probability)),
    ],
    [numeric("Ideal year"), (asset) => yearOf(asset.best_period)],
  ].filter(Boolean);
  const year = select(
    [
      ["planned", `Planned (${number(total.replacements)})`],
      ...periods.map((each) => [String(each.year), `${each.year} (${number(each.replacements)})`]),
      ["Later", `Later (${number(assets.length - total.replacements)})`],
    ],
    "planned",
  );
  const search = el("input", { type: "search", placeholder: "ID, type or site" });
  const list = el("div", { class: "schedule" });
  const show = () => {
    const words = search.value.trim().toLowerCase();
    // An asset that is looked for is found even if it is left until later.
    const isInYear = ({ period }) =>
      year.value === "planned" ? words || period != null : yearOf(period) === year.value;
    const found = sorted.filter(
      (asset) =>
        isInYear(asset) &&
        `${asset.id}\n${asset.model}\n${asset.site ?? ""}`.toLowerCase().includes(words),
    );
    fill(
      list,
      found.length
        ? pagedTable(
            "Schedule",
            columns.map(([name]) => name),
            found,
            (asset) => columns.map(([, cell]) => cell(asset)),
          )
        : el("p", {}, "There are no such assets."),
    );
  };
  show();
  return [
    el("h3", {}, "Schedule"),
    el(
      "div",
      { class: "filters", oninput: show },
      labelledField("Show", year),
      labelledField("Find an asset", search),
    ),
    list,
    hint(
      "Each asset is replaced at the start of its year. “Risk until then” is the chance that ",
      "it fails first or, if it is left until later, within the plan. “Ideal year” is the one ",
      "that it would have with no limit on money or crews.",
    ),
  ];
}
