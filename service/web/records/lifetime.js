// What a fit of lifetimes says: the life, its conditions, and its failure modes.

import { el, facts, folded, hint, notices } from "../dom.js";
import { picture } from "../pictures.js";
import { numeric, table } from "../table.js";
import { count, lawName, number } from "../words.js";
import { interval, ranking } from "./ranking.js";

const SHARES = [
  [0.1, "One in ten fails by"],
  [0.5, "Half fail by"],
];

export const lifeName = (fit) =>
  fit.distribution.kind === "minimum"
    ? "The first of its failure modes"
    : lawName(fit.distribution);
export const evidence = ({ data }) =>
  `${count(data.failures, "failure")} and ${count(data.survivors, "survivor")}`;

/** The age by which this share has failed, if the fit states it. */
export const quantile = (fit, share) =>
  fit.quantiles?.find(({ probability, estimate }) => probability === share && estimate != null);

function conditions({ coefficients }) {
  const factor = (value) => (value == null ? null : Math.exp(value));
  const rows = Object.entries(coefficients ?? {}).map(([name, { estimate, low, high }]) => [
    name.includes("=") ? name.replace("=", " is ") : `${name}, for each unit more`,
    `× ${number(factor(estimate), 4)}`,
    `${number(factor(low), 4)} to ${high == null ? "∞" : number(factor(high), 4)}`,
  ]);
  return (
    rows.length > 0 && [
      el("h3", {}, "How conditions change the life"),
      table(
        "Conditions",
        ["Condition", numeric("Life is multiplied by"), numeric("Interval")],
        rows,
      ),
      hint(
        "A category is set against the first in sorted order. The ages above are for a unit with the mean, ",
        "or the commonest, of each condition.",
      ),
    ]
  );
}

function modes(answer, units, signal) {
  const found = Object.entries(answer.modes ?? {});
  return (
    found.length > 0 && [
      el("h3", {}, "Failure modes"),
      hint(
        "Each is fitted as if it were the only way to fail. The whole life, above, ends at the first of them.",
      ),
      found.map(([name, mode]) =>
        folded(
          `${name}: ${lifeName(mode.fits[0])}, from ${count(mode.data.failures, "failure")}`,
          () => [
            notices(mode.warnings),
            lifetimeView(
              { ...mode, measured_in: answer.measured_in },
              units,
              null,
              signal,
            ).detail(),
          ],
        ),
      ),
    ]
  );
}

/** `use(model)` takes a law on, if it is given. */
export function lifetimeView(answer, units, use, signal) {
  const [best] = answer.fits;
  const median = quantile(best, 0.5);
  const fitted =
    best.distribution.kind === "minimum"
      ? `The failure modes were fitted to ${evidence(answer)}`
      : `${lifeName(best)} fits best, from ${evidence(answer)}`;
  const headline = median ? `Half fail by age ${units.time(median.estimate)}. ${fitted}` : fitted;
  const useFit =
    use &&
    ((fit) => use({ kind: "age_replacement", lifetime: fit.regression ?? fit.distribution }));
  return {
    headline,
    useBest: useFit && (() => useFit(best)),
    detail: () => [
      facts(
        SHARES.map(([share, name]) => {
          const age = quantile(best, share);
          return (
            age && [
              name,
              units.time(age.estimate),
              `${number(100 * answer.confidence)}% interval: ${interval(age)}`,
            ]
          );
        }),
      ),
      el(
        "div",
        { class: "pictures" },
        picture("fit-lifetime", { answer }, `The fit to the records. ${headline}.`, signal),
      ),
      conditions(best),
      modes(answer, units, signal),
      ranking("Lifetimes", answer.fits, answer.not_fitted, lifeName, useFit),
    ],
  };
}
