// Tables. A long one is shown a page at a time, so that its length costs nothing.

import { button, el, fill } from "./dom.js";
import { number } from "./words.js";

const PAGE = 15;

/** The heading of a column of figures. */
export const numeric = (text) => ({ text, class: "numeric" });

export function table(name, header, rows, totals) {
  const head = header.map((each) =>
    el("th", { scope: "col", class: each.class }, each.text ?? each),
  );
  const row = (cells) =>
    el(
      "tr",
      {},
      cells.map((cell, at) => el("td", { class: header[at].class }, cell)),
    );
  return el(
    "div",
    { class: "scroll" },
    el(
      "table",
      { "aria-label": name },
      el("thead", {}, el("tr", {}, head)),
      el("tbody", {}, rows.map(row)),
      totals && el("tfoot", {}, row(totals)),
    ),
  );
}

export function pagedTable(name, header, items, cellsOf) {
  if (items.length <= PAGE) return table(name, header, items.map(cellsOf));
  const [page, place] = [el("div"), el("span", { class: "hint", role: "status" })];
  let start = 0;
  const turn = (pages) => {
    const next = start + pages * PAGE;
    if (next < 0 || next >= items.length) return;
    start = next;
    const shown = items.slice(start, start + PAGE);
    fill(page, table(name, header, shown.map(cellsOf)));
    fill(
      place,
      `${number(start + 1)} to ${number(start + shown.length)} of ${number(items.length)}`,
    );
    // A button that is disabled outright would lose the keyboard's focus.
    back.ariaDisabled = start === 0;
    forward.ariaDisabled = start + PAGE >= items.length;
  };
  const [back, forward] = [button("Previous", () => turn(-1)), button("Next", () => turn(1))];
  turn(0);
  return el("div", {}, page, el("div", { class: "pager" }, place, back, forward));
}
