// The controls for single values and flat lists. Each reads and writes a slot: {get, set}.

import { el } from "./dom.js";
import { defaultOf } from "./schema.js";

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

// What is not plainly a number is sent as typed, for the service to refuse by name.
function parse(type, text) {
  if (type === "string" || !DECIMAL.test(text)) return text;
  const number = Number(text);
  const rounded = type === "integer" && Math.abs(number) > Number.MAX_SAFE_INTEGER;
  return Number.isFinite(number) && !rounded ? number : text;
}

const show = (value) => (typeof value === "string" ? value : JSON.stringify(value));

function textBox(text, placeholder, slot, read) {
  return el("input", {
    value: text, placeholder, autocomplete: "off", autocapitalize: "off", spellcheck: "false",
    oninput: ({ target }) => slot.set(target.value.trim() ? read(target.value.trim()) : undefined),
  });
}

export function scalarControl(variant, slot, placeholder) {
  const value = slot.get();
  if (!variant.enum) {
    const text = value == null ? "" : show(value);
    return textBox(text, placeholder, slot, (typed) => parse(variant.type, typed));
  }
  return el("select", { onchange: ({ target }) => slot.set(target.value || undefined) },
    defaultOf(variant) === undefined && el("option", { value: "" }, "not set"),
    variant.enum.map((name) => el("option", { selected: name === (value ?? defaultOf(variant)) }, name)));
}

export function listControl(item, slot) {
  const separator = item.type === "string" ? /\s*,\s*/ : /\s*,\s*|\s+/;
  const read = (text) => text.replace(/,$/, "").split(separator).map((x) => parse(item.type, x));
  return textBox((slot.get() ?? []).map(show).join(", "), "separated by commas", slot, read);
}

export function checkboxes(names, slot) {
  const boxes = names.map((name) =>
    el("input", { type: "checkbox", checked: slot.get()?.includes(name) }));
  const onchange = () => {
    const chosen = names.filter((_, index) => boxes[index].checked);
    slot.set(chosen.length ? chosen : undefined);
  };
  return el("div", { class: "choices", onchange },
    names.map((name, index) => el("label", {}, boxes[index], ` ${name}`)));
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
