// What a fit of shocks says: how they come, the damage that they do, and the effect of repairs.

import { el } from "../dom.js";
import { picture } from "../pictures.js";
import { count, label, lawName, number } from "../words.js";
import { ranking } from "./ranking.js";

const TRENDS = {
  rising: "Shocks come more often as a unit ages.",
  falling: "Shocks come less often as a unit ages.",
  none: "A test of the records shows no clear change with age in how often shocks come.",
};

export function shocksView(answer, units, use, signal) {
  const {
    data,
    fits: [best],
  } = answer;
  const headline = `On average, ${number(data.shocks / data.exposure)} shocks ${units.perTime}. ${lawName(
    best.shocks,
  )} fits best, from ${count(data.shocks, "shock")} on ${count(data.units, "unit")}`;
  // A model needs both laws, so each choice goes with the last one of the other.
  const laws = { shocks: best.shocks, damage: answer.damage_fits[0]?.distribution };
  const useLaws = (chosen) => {
    const { shocks, damage } = Object.assign(laws, chosen);
    use(damage ? { kind: "cumulative_damage", shocks, damage } : { kind: "shock_cost", shocks });
  };
  return {
    headline,
    useBest: () => useLaws({ shocks: best.shocks, damage: answer.damage_fits[0]?.distribution }),
    detail: () => [
      el("p", {}, TRENDS[answer.trend.direction]),
      el(
        "div",
        { class: "pictures" },
        picture("fit-shocks", { answer }, `The fit to the records. ${headline}.`, signal),
      ),
      ranking(
        "Shocks",
        answer.fits,
        answer.not_fitted,
        (fit) => lawName(fit.shocks),
        ({ shocks }) => useLaws({ shocks }),
      ),
      ranking(
        "Damage",
        answer.damage_fits,
        answer.damage_not_fitted,
        (fit) => lawName(fit.distribution),
        (fit) => useLaws({ damage: fit.distribution }),
      ),
      ranking(
        "Imperfect repairs",
        answer.repair_fits,
        answer.repair_not_fitted,
        (fit) => label(fit.repair.kind),
        ({ lifetime, repair }) => use({ kind: "block_replacement", lifetime, repair }),
      ),
    ],
  };
}
