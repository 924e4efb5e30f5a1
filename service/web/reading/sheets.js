// Each sheet of a preview, with the use of each column and a way to change it.

import { el, hint, select } from "../dom.js";
import { count } from "../words.js";
import { columnKey, partName, partOf, partOrder, SHEET_OPTIONS } from "./names.js";

const EXAMPLES = 3;
// A table of readings may have a column for each of thousands of units.
const MOST_COLUMNS = 60;
const ROLES = {
  register: "Assets",
  records: "Failures or events",
  costs: "Costs",
  budget: "Budget",
};

const example = (cell) =>
  cell
    .replace(/[ T]00:00(:00)?$/, "")
    .replace(/^(-?\d+)\.0$/, "$1")
    .replace(/^(-?\d+\.\d{4})\d+$/, "$1");

function columnRow(sheet, column, choices) {
  const isNamed = sheet.role === "register" || sheet.role === "records";
  const options = new Map(
    Object.keys(choices.schemas)
      .filter((name) => isNamed && partOf(name))
      .map((name) => [partOf(name), name]),
  );
  const parts = [...new Set([...options.keys(), column.part ?? ""])]
    .filter(Boolean)
    .sort((a, b) => partOrder(a) - partOrder(b));
  const key = columnKey(column);
  const isTwice = sheet.columns.filter(({ name }) => name === column.name).length > 1;
  const onchange = ({ target: { value } }) => {
    if (!value) choices.choose("ignore", key);
    else if (options.has(value))
      choices.choose(options.get(value), isTwice ? String(column.number) : key);
    else choices.undo("ignore", key);
  };
  const name = column.name || `Column ${column.number}`;
  const about = `Use of ${name}${sheet.name ? ` in ${sheet.name}` : ""}`;
  return el(
    "li",
    { class: column.part ? null : "unused" },
    el(
      "div",
      {},
      el("strong", {}, name),
      hint(Object.keys(column.common).slice(0, EXAMPLES).map(example).join(" · ") || "empty"),
    ),
    select([["", "Not used"], ...parts.map((part) => [part, partName(part)])], column.part ?? "", {
      "aria-label": about,
      "data-focus": `${sheet.name}/${column.number}`,
      onchange,
    }),
  );
}

function roleChoice(sheet, choices) {
  const roles = Object.entries(ROLES).filter(([role]) => SHEET_OPTIONS[role] in choices.schemas);
  const onchange = ({ target }) => choices.choose(SHEET_OPTIONS[target.value], sheet.name);
  return select(sheet.role ? roles : [["", "Not read"], ...roles], sheet.role ?? "", {
    "aria-label": `Use of the sheet ${sheet.name}`,
    "data-focus": sheet.name,
    onchange,
  });
}

export function sheetsView(sheets, choices) {
  return el(
    "div",
    { class: "sheets" },
    sheets.map((sheet) => {
      // Before any sheet has a role, the columns of each help to choose one.
      const columns = sheet.role || sheets.every(({ role }) => !role) ? sheet.columns : [];
      const shown = sheet.role ? sheet : { ...sheet, role: sheets.length === 1 ? "records" : null };
      return el(
        "section",
        { class: "sheet" },
        el(
          "div",
          { class: "sheet-title" },
          el(
            "div",
            {},
            el("h3", {}, sheet.name ? `Sheet “${sheet.name}”` : "Columns"),
            hint(count(sheet.rows, "row")),
          ),
          sheets.length > 1 && roleChoice(sheet, choices),
        ),
        el(
          "ul",
          {},
          columns.slice(0, MOST_COLUMNS).map((column) => columnRow(shown, column, choices)),
        ),
        columns.length > MOST_COLUMNS &&
          hint(`And ${count(columns.length - MOST_COLUMNS, "more column")}.`),
      );
    }),
  );
}
