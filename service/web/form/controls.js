// The controls for single values and flat lists. Each reads and writes a slot: {get, set}.

import { el, select } from "../dom.js";
import { defaultOf } from "../schema.js";
import { label } from "../words.js";

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

// What is not plainly a number is sent as typed, for the service to refuse by name.
function parse(type, text) {
  if (type === "string" || !DECIMAL.test(text)) return text;
  const number = Number(text);
  const isInexact = type === "integer" && Math.abs(number) > Number.MAX_SAFE_INTEGER;
  return Number.isFinite(number) && !isInexact ? number : text;
}

const show = (value) => (typeof value === "string" ? value : JSON.stringify(value));

// Only what is shown is rounded: the request keeps every digit until the field is edited.
const rounded = (value) =>
  typeof value === "number" && String(value).length > 12 && value % 1
    ? Number(value.toPrecision(6))
    : value;

function textBox(text, placeholder, slot, read) {
  return el("input", {
    value: text,
    placeholder,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    oninput: ({ target }) => slot.set(target.value.trim() ? read(target.value.trim()) : undefined),
  });
}

export function scalarControl(variant, slot, placeholder) {
  const value = slot.get();
  if (variant.type === "boolean") {
    const onchange = ({ target }) => slot.set(target.value ? target.value === "true" : undefined);
    return select(
      [
        ["", "Not set"],
        ["true", "Yes"],
        ["false", "No"],
      ],
      String(value),
      { onchange },
    );
  }
  if (!variant.enum) {
    const text = value == null ? "" : show(rounded(value));
    return textBox(text, placeholder, slot, (typed) => parse(variant.type, typed));
  }
  const usual = defaultOf(variant);
  const choices = variant.enum.map((name) => [name, label(name)]);
  return select(usual == null ? [["", "Not set"], ...choices] : choices, value ?? usual, {
    onchange: ({ target }) => slot.set(target.value || undefined),
  });
}

export function listControl(item, slot) {
  const separator = item.type === "string" ? /\s*,\s*/ : /\s*,\s*|\s+/;
  const read = (text) =>
    text
      .replace(/,$/, "")
      .split(separator)
      .map((x) => parse(item.type, x));
  return textBox((slot.get() ?? []).map(show).join(", "), "separated by commas", slot, read);
}

export function checkboxes(names, slot, textOf = label) {
  const boxes = names.map((name) =>
    el("input", { type: "checkbox", checked: slot.get()?.includes(name) }),
  );
  const onchange = () => {
    const chosen = names.filter((_, index) => boxes[index].checked);
    slot.set(chosen.length ? chosen : undefined);
  };
  return el(
    "div",
    { class: "choices", onchange },
    names.map((name, index) => el("label", {}, boxes[index], ` ${textOf(name)}`)),
  );
}

/** For a value that the schema has no place for: it stays in sight until it is put right. */
export function jsonControl(slot) {
  return textBox(JSON.stringify(slot.get()), null, slot, (text) => {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  });
}
