// A preview's open questions, each with controls for the options that its message names.

import { button, el, labelledField, prose, select } from "../dom.js";
import { checkboxes, listControl, scalarControl } from "../form/controls.js";
import { choiceName, columnKey, optionName, partOf, SHEET_OPTIONS, valueName } from "./names.js";

const FLAG_PARTS = ["event", "failed", "censored"];

const columnsOf = ({ sheets }) => sheets.flatMap(({ columns }) => columns);
const distinct = (values) => [...new Set(values)];

/** The values that an option may take for this file; null if it is free. */
function valuesOf(name, choices, preview) {
  const [shape, columns] = [choices.shapeOf(name), columnsOf(preview)];
  if (name === "ignore" || partOf(name)) return distinct(columns.map(columnKey));
  if (Object.values(SHEET_OPTIONS).includes(name))
    return preview.sheets.map((sheet) => sheet.name).filter(Boolean);
  if (name === "where") {
    return distinct(
      columns
        .filter((column) => column.kind === "text" && column.distinct <= 10)
        .flatMap((column) => Object.keys(column.common).map((cell) => `${column.name}:${cell}`)),
    );
  }
  return shape.type === "boolean" ? [true, false] : shape.enum;
}

/** A message's "name=value" is offered as a button, if the value is one that the option takes. */
function suggested(message, name, values) {
  const rests = message.split(new RegExp(`\\b${name}=`)).slice(1);
  const longestFirst = [...(values ?? [])].sort((a, b) => String(b).length - String(a).length);
  return distinct(rests.map((rest) => longestFirst.find((value) => rest.startsWith(value)))).filter(
    (value) => value !== undefined,
  );
}

/** A control that writes to `draft`. */
function control(name, draft, choices, preview) {
  const values = valuesOf(name, choices, preview);
  if (values) {
    const onchange = ({ target }) =>
      target.value ? draft.set(name, values[target.value]) : draft.delete(name);
    const offered = values.map((value, at) => [String(at), valueName(value)]);
    return labelledField(optionName(name), select([["", "Choose…"], ...offered], "", { onchange }));
  }
  const flags = name.endsWith("_values")
    ? columnsOf(preview).filter(({ part }) => FLAG_PARTS.includes(part))
    : [];
  const cells = distinct(flags.flatMap((column) => Object.keys(column.common)));
  const isListed =
    flags.length > 0 &&
    flags.every((column) => column.distinct === Object.keys(column.common).length);
  const now = choices.values[name] ?? preview.options[name];
  // The service compares cells without regard to case.
  const ticked = () =>
    cells.filter((cell) => now?.some((each) => each.toLowerCase() === cell.toLowerCase()));
  draft.set(name, isListed ? ticked() : now);
  const slot = { get: () => draft.get(name), set: (value) => draft.set(name, value) };
  if (isListed)
    return el("fieldset", {}, el("legend", {}, optionName(name)), checkboxes(cells, slot, String));
  const shape = choices.shapeOf(name);
  return labelledField(
    optionName(name),
    shape.type === "array" ? listControl(shape.items, slot) : scalarControl(shape, slot),
  );
}

/** A button for each value that the message suggests. The other options are applied together. */
function remedies(message, names, choices, preview) {
  const [draft, buttons, controls] = [new Map(), [], []];
  const apply = (also = []) => {
    for (const [name, value] of [...draft, ...also]) {
      if (valuesOf(name, choices, preview)) choices.choose(name, value);
      else choices.set(name, value);
    }
  };
  for (const name of names) {
    const values = valuesOf(name, choices, preview);
    const ready = suggested(message, name, values);
    buttons.push(
      ...ready.map((value) => button(choiceName(name, value), () => apply([[name, value]]))),
    );
    if (!ready.length && values?.length !== 0)
      controls.push(control(name, draft, choices, preview));
  }
  const onsubmit = (event) => {
    event.preventDefault();
    apply();
  };
  return (
    buttons.length + controls.length > 0 &&
    el(
      "form",
      { class: "remedies", onsubmit },
      buttons,
      controls,
      controls.length > 0 && el("button", {}, "Apply"),
    )
  );
}

/** A name of one word, such as sheet, counts only where it is plainly an option. */
export const mentions = (message, name) =>
  new RegExp(name.includes("_") ? `\\b${name}\\b` : `\`${name}\`|\\b${name}=`).test(message);

/** A message, with each option called what its control is. */
export function reworded(message, choices, preview) {
  let text = message;
  for (const name of Object.keys(choices.schemas).filter((each) => mentions(message, each))) {
    const values = suggested(message, name, valuesOf(name, choices, preview));
    for (const value of values.sort((a, b) => String(b).length - String(a).length)) {
      text = text.replaceAll(`${name}=${value}`, () => `“${choiceName(name, value)}”`);
    }
    const bare = name.includes("_") ? `|\\b${name}\\b(?!=)` : "";
    text = text.replace(
      new RegExp(`\`${name}\`${bare}|\\b${name}=[^:.]+:VALUE`, "g"),
      `“${optionName(name)}”`,
    );
  }
  return text;
}

/** The options in `standing` have fields of their own nearby. */
export function questionsView(questions, choices, preview, standing) {
  return questions.map(({ code, message }) => {
    const names = Object.keys(choices.schemas).filter(
      (name) => mentions(message, name) && !standing.includes(name),
    );
    return el(
      "div",
      { class: code === "refusal" ? "problem" : "notice" },
      el(
        "p",
        {},
        el("strong", {}, code === "refusal" ? "To settle: " : "To check: "),
        prose(reworded(message, choices, preview)),
      ),
      remedies(message, names, choices, preview),
    );
  });
}
