// What a fit of readings says: how fast units wear.

import { el, facts } from "../dom.js";
import { picture } from "../pictures.js";
import { count, lawName } from "../words.js";
import { interval, ranking } from "./ranking.js";

const processName = (fit) => `${lawName(fit.process)} process`;

export function wearView(answer, units, use, signal) {
  const {
    data,
    fits: [best],
  } = answer;
  const [wear, age] = [units.damage(best.mean_wear.estimate), units.time(data.oldest)];
  const headline = `Mean wear reaches ${wear} by age ${age}. ${processName(best)} fits best, from ${count(
    data.readings,
    "reading",
  )} of ${count(data.units, "unit")}`;
  const useFit = ({ process }) => use({ kind: "degradation", process });
  return {
    headline,
    useBest: () => useFit(best),
    detail: () => [
      facts([
        [`Mean wear by ${age}`, wear, `Interval: ${interval(best.mean_wear)}`],
        [
          "Wear is",
          data.direction === "falls" ? "the fall in the reading" : "the rise in the reading",
          "since the unit was new",
        ],
        best.gauge_error > 0 && [
          "Error of one reading",
          `± ${units.damage(best.gauge_error)}`,
          "one standard deviation",
        ],
      ]),
      el(
        "div",
        { class: "pictures" },
        picture("fit-degradation", { answer }, `The fit to the readings. ${headline}.`, signal),
      ),
      ranking("Wear", answer.fits, answer.not_fitted, processName, useFit),
    ],
  };
}
