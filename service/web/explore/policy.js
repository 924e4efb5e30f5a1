// Policies in plain English.

import { el } from "../dom.js";
import { count, label, number, percent } from "../words.js";

const MEANINGS = {
  T: "The age at which a unit that still works is replaced.",
  N: "The number of shocks after which a unit is replaced.",
  Z: "The total damage, or wear, at which a unit is replaced.",
  I: "The time between inspections.",
};
const OWN_MEANINGS = {
  block_replacement: { T: "The time between replacements of every unit, whatever its age." },
  cost_ratio: { N: "The entry of your table at which the unit is replaced." },
};

export const limitsOf = (policy) => Object.keys(MEANINGS).filter((limit) => policy[limit] != null);

/** What the letters in an answer and its pictures stand for. */
export function key(limits, kind) {
  const named = Object.keys(MEANINGS).filter((limit) => limits.includes(limit));
  return (
    named.length > 0 &&
    el(
      "dl",
      { class: "key" },
      named.map((limit) =>
        el(
          "div",
          {},
          el("dt", {}, limit),
          el("dd", {}, OWN_MEANINGS[kind]?.[limit] ?? MEANINGS[limit]),
        ),
      ),
    )
  );
}

export const limitName = (limit, kind) => (kind === "cost_ratio" ? "Table entry N" : label(limit));

/** A figure for a limit, in that limit's unit. */
export const inUnitOf = (limit, figure, units) =>
  limit === "N" ? figure : units[limit === "Z" ? "damage" : "time"](figure);

/** A limit, rounded no further than keeps it in its `band`: the cost may jump just beyond. */
function rounded(value, band) {
  const isInside = (near) => near >= (band?.min ?? -Infinity) && near <= (band?.max ?? Infinity);
  return number(
    value,
    [3, 4, 6, 9, 12, 15].find((digits) => isInside(Number(value.toPrecision(digits)))),
  );
}

/** What a policy does, such as "Replace at age 12 days or after 5 shocks, whichever comes first". */
export function instruction(policy, { kind, timing, units, bands }) {
  const { T, N, Z, I, boundary } = policy;
  const shown = (limit) => inUnitOf(limit, rounded(policy[limit], bands?.[limit]), units);
  if (kind === "block_replacement" && T != null) return `Replace all units every ${shown("T")}`;
  const parts = [
    T != null && `at ${timing === "next_shock" ? "the first shock after " : ""}age ${shown("T")}`,
    N != null &&
      (kind === "cost_ratio" ? `at entry ${N} of the table` : `after ${count(N, "shock")}`),
    Z != null &&
      `at ${I == null ? "damage" : "a reading of"} ${shown("Z")}${I == null ? "" : " or more"}`,
    boundary &&
      `when ${boundary.on === "shocks" ? "the shock count" : "damage"} reaches the boundary`,
  ].filter(Boolean);
  const when =
    parts.length < 2
      ? parts[0]
      : `${parts.slice(0, -1).join(", ")} or ${parts.at(-1)}, whichever comes first`;
  if (I != null) return `Inspect every ${shown("I")}${when ? `, and replace ${when}` : ""}`;
  if (when) return `Replace ${when}`;
  return kind === "inspection" ? "Do not inspect" : "Run to failure";
}

/** An answer, or one policy of a comparison, in a sentence. */
export function sentence({ policy, cost_rate: rate, saving }, context) {
  const cost = `${rate < 0 ? "a profit of " : ""}${context.units.rate(Math.abs(rate))}`;
  const said = `${instruction(policy, context)}: ${cost}`;
  if (!saving || !(limitsOf(policy).length || policy.boundary)) return said;
  const [good, bad] = rate < 0 ? ["better", "worse"] : ["less", "more"];
  const otherwise = context.kind === "inspection" ? "never inspecting" : "running to failure";
  return `${said}, ${percent(Math.abs(saving))} ${saving > 0 ? good : bad} than ${otherwise}`;
}
