// Numbers, names and policies in plain English.

export function number(value, digits = 4) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e12)) {
    return Number(value.toPrecision(digits)).toExponential();
  }
  // Whole digits are never rounded away, so a count of shocks is exact.
  const whole = size >= 10 ** digits;
  return value.toLocaleString("en", whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

// More than two digits only where two would round up to 100%.
export function percent(share) {
  return `${number(100 * share, share > 0.99 ? 5 : 2)}%`;
}

const SURNAMES = /\b(gaussian|gompertz|poisson|weibull)\b/g;
const capital = (words) => words.charAt(0).toUpperCase() + words.slice(1);

export const label = (name) => capital(name.replaceAll(/[_-]/g, " ").replace(SURNAMES, capital));

export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** When a policy replaces, such as "at age 12 or after 5 shocks, whichever comes first". */
export function when({ T, N, Z, boundary }, timing, model) {
  const parts = [
    T != null && `at ${timing === "next_shock" ? "the first shock after " : ""}age ${number(T)}`,
    N != null && (model.kind === "cost_ratio" ? `at N = ${N}` : `after ${count(N, "shock")}`),
    Z != null && `at damage ${number(Z)}`,
    boundary && `when ${boundary.on === "shocks" ? "the shock count" : "damage"} reaches the boundary`,
  ].filter(Boolean);
  if (parts.length < 2) return parts[0];
  return `${parts.slice(0, -1).join(", ")} or ${parts.at(-1)}, whichever comes first`;
}

/** An answer, or one policy of a comparison, in a sentence. */
export function sentence({ policy, cost_rate: rate, saving }, timing, model) {
  const moment = when(policy, timing, model);
  const cost = `${rate < 0 ? "a profit of " : ""}${number(Math.abs(rate))} per unit time`;
  if (!moment) return `Run to failure: ${cost}`;
  if (!saving) return `Replace ${moment}: ${cost}`;
  const [good, bad] = rate < 0 ? ["better", "worse"] : ["less", "more"];
  const change = `${percent(Math.abs(saving))} ${saving > 0 ? good : bad}`;
  return `Replace ${moment}: ${cost}, ${change} than running to failure`;
}

/** A law's kind, with that of any law inside it: "Renewal, Weibull". */
export function lawName(law) {
  const inner = Object.values(law).flat().map((part) => part?.distribution ?? part);
  return label([law, ...inner].map((part) => part?.kind).filter(Boolean).join(", "));
}
