// Numbers and names in plain English.

export function number(value, digits = 3) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e12)) {
    return Number(value.toPrecision(digits)).toExponential();
  }
  // Whole digits are never rounded away, so a count of shocks is exact.
  const whole = size >= 10 ** digits;
  return value.toLocaleString(
    "en",
    whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits },
  );
}

/** An estimate, of which only the first digits mean anything: 3,580,000. */
export const rough = (value) =>
  number(Math.abs(value) < 1e4 ? value : Number(value.toPrecision(3)));

/** Short enough for a chart: 3.58M. */
export const brief = (value) =>
  value < 1000
    ? number(value)
    : value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });

export const tenths = (value) =>
  value > 0 && value < 0.05
    ? "under 0.1"
    : value.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });

// More than two digits only where two would round up to 100%.
export function percent(share) {
  if (share > 0 && share < 1e-5) return "under 0.001%";
  return `${number(100 * share, share > 0.99 ? 5 : 2)}%`;
}

const SURNAMES = /\b(gaussian|gompertz|kijima|poisson|weibull)\b/g;
export const capital = (words) => words.charAt(0).toUpperCase() + words.slice(1);

// The API's names that say too little by themselves.
const NAMES = new Map(
  Object.entries({
    T: "Age limit T",
    N: "Shock limit N",
    Z: "Damage limit Z",
    I: "Inspection interval I",
    boundary: "Boundary: a limit that varies with age",
    measured_in: "Units of measure",
    optimize: "Limits to choose",
  }),
);

export const label = (name) =>
  NAMES.get(name) ?? capital(name.replaceAll(/[_-]/g, " ").replace(SURNAMES, capital));

export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** A law's kind, with that of any law inside it: "Renewal, Weibull". */
export function lawName(law) {
  const inner = Object.values(law)
    .flat()
    .map((part) => part?.distribution ?? part);
  return label(
    [law, ...inner]
      .map((part) => part?.kind)
      .filter(Boolean)
      .join(", "),
  );
}
