// A column for each year. It is drawn here, so that it comes with the figures and fits any width.

import { el } from "../dom.js";
import { brief } from "../words.js";

// With more columns than this, only some are named, and only the tallest has its figure.
const MOST_LABELS = 8;

function sized(node, side, share) {
  node.style[side] = `${100 * share}%`;
  return node;
}

/** Each column is {name, value, mark}. A mark is a level to hold the value against, named by `legend`. */
export function columnChart(title, tone, columns, legend, write = brief) {
  const top = Math.max(...columns.flatMap(({ value, mark }) => [value, mark ?? 0])) || 1;
  const every = Math.ceil(columns.length / MOST_LABELS);
  const tallest = columns.reduce((best, each) => (each.value > best.value ? each : best));
  const column = ({ name, value, mark }, at) =>
    el(
      "div",
      { title: `${name}: ${write(value)}` },
      el(
        "div",
        { class: "track" },
        mark != null && sized(el("div", { class: "mark" }), "height", mark / top),
        sized(el("div", { class: "bar" }), "height", value / top),
        (every === 1 || columns[at] === tallest) &&
          sized(el("span", {}, write(value)), "bottom", value / top),
      ),
      el("span", {}, at % every === 0 ? String(name) : "\u00a0"),
    );
  const described = `${title}. ${columns.map(({ name, value }) => `${name}: ${write(value)}`).join("; ")}.`;
  return el(
    "figure",
    { class: `chart ${tone}` },
    el(
      "figcaption",
      {},
      el("h3", {}, title),
      columns.some(({ mark }) => mark != null) && el("span", { class: "hint legend" }, legend),
    ),
    el(
      "div",
      { class: `columns ${every > 1 ? "many" : ""}`, role: "img", "aria-label": described },
      columns.map(column),
    ),
  );
}
