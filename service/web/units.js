// Figures with the units of time, money and damage that an answer names.

import { number } from "./words.js";

// Only these are inflected: dropping any last "s" would turn "ms" into "m".
const COUNTED =
  /\b(second|minute|hour|shift|day|week|month|quarter|year|cycle|start|operation|mile|kilomet(re|er))s?$/i;

const joined = (...parts) => parts.filter(Boolean).join(" ");

/** A figure may be a number, or one that is already written. A unit with no name is left out. */
export function unitsOf(measured) {
  const { time, money, damage } = measured ?? {};
  const [one, many] = ["$1", "$1s"].map((form) => time?.replace(COUNTED, form));
  const perTime = `per ${one ?? "unit time"}`;
  const names = { time: many, money, damage, rate: (money || time) && joined(money, perTime) };
  const text = (figure) => (typeof figure === "number" ? number(figure) : figure);
  return {
    time: (figure) => joined(text(figure), text(figure) === "1" ? one : many),
    money: (figure) => joined(text(figure), money),
    damage: (figure) => joined(text(figure), damage),
    rate: (figure) => joined(text(figure), money, perTime),
    perTime,
    /** Such as "Age (days)". */
    heading: (name, dimension) => (names[dimension] ? `${name} (${names[dimension]})` : name),
  };
}
