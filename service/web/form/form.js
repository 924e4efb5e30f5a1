// A form made from a JSON schema. It edits its value in place, and marks each part with the
// JSON pointer that an error about that part would carry.

import { checkboxes, jsonControl, listControl, scalarControl } from "./controls.js";
import { button, el, fill, hint, labelledField, prose } from "../dom.js";
import { blank, defaultOf, fieldsOf, isMap, kindOf, suits, variants } from "../schema.js";
import { label } from "../words.js";

// An object with more fields than this folds away the optional ones that are not in use. One that
// requires none has nothing else to show, so it may have more.
const FEW_FIELDS = 3;
const FEW_OPTIONAL_FIELDS = 6;
const NEVER_FOLDED = ["age", "horizon", "inspection", "measured_in"];
const ALWAYS_FOLDED = ["boundary"];
// Longer help is cut to its first clause under a field, and is whole in its tooltip.
const LONGEST_HELP = 100;
const SHAPES = { null: "None", number: "A number", array: "A list", object: "A table" };

export const form = (schema, value) => members(schema, { get: () => value, set() {} }, "", true);

function field(name, schema, slot, pointer, required) {
  const all = variants(schema);
  const shapes = all.filter(({ type }) => type !== "null");
  const about = { name, pointer, required, help: schema.description, default: defaultOf(schema) };
  const value = slot.get();
  if (value != null && !shapes.some((shape) => suits(shape, value))) {
    return stray(name, slot, pointer, () => field(name, schema, slot, pointer, required));
  }
  const [shape] = shapes;
  if (shapes.every(({ type }) => type !== "object" && type !== "array")) {
    return scalar(shapes.find(({ type }) => type === typeof value) ?? shape, slot, about);
  }
  if (shapes.length > 1) return group(about, union(all, slot, about));
  if (shape.additionalProperties === true) return labelled(about, jsonControl(slot), "wide");
  if (isMap(shape)) return group(about, entries(shape, slot, pointer));
  if (shape.type === "object") return group(about, members(shape, slot, pointer, required));
  if (shape.items.enum) return group(about, checkboxes(shape.items.enum, slot));
  if (variants(shape.items)[0].type === "object") return group(about, items(shape, slot, pointer));
  return labelled(about, listControl(shape.items, slot), "wide");
}

function scalar(shape, slot, about) {
  const placeholder = about.default ?? (about.required ? null : "optional");
  return labelled(about, scalarControl(shape, slot, placeholder));
}

// A field shows its default in itself.
const summary = (text) => prose(text.split("\n\n")[0].replace(/\s*Default: `[^`]*`\.$/, ""));

function labelled({ name, pointer, help }, control, width = "") {
  const isCut = help?.length > LONGEST_HELP;
  const shown = isCut ? help.replace(/[.;]\s.*/s, ".") : help;
  return labelledField(label(name), control, help && summary(shown), {
    class: `field ${width}`,
    "data-pointer": pointer,
    title: isCut && help.replaceAll("`", ""),
  });
}

function group({ name, pointer, help }, content) {
  return el(
    "fieldset",
    { "data-pointer": pointer },
    el("legend", {}, label(name)),
    help && hint(summary(help)),
    content,
  );
}

const below = (pointer, name) => `${pointer}/${name.replaceAll("~", "~0").replaceAll("/", "~1")}`;

function stray(name, slot, pointer, replacement = () => el("div", { hidden: true })) {
  const node = labelled({ name, pointer }, jsonControl(slot), "wide");
  node.append(
    button(
      `Remove ${name}`,
      () => {
        slot.set(undefined);
        changed(node);
        node.replaceWith(replacement());
      },
      { class: "link" },
    ),
  );
  return node;
}

const changed = (node) => node.dispatchEvent(new Event("input", { bubbles: true }));

// An optional object exists only while it holds something.
function memberSlot(slot, name, required) {
  return {
    get: () => slot.get()?.[name],
    set(part) {
      const value = slot.get() ?? {};
      if (part === undefined) delete value[name];
      else value[name] = part;
      slot.set(required || Object.keys(value).length ? value : undefined);
    },
  };
}

function members(shape, slot, pointer, required) {
  const fields = fieldsOf(shape).sort(([a], [b]) => (b === "age") - (a === "age"));
  const value = slot.get() ?? {};
  const at = (name) => below(pointer, name);
  const folds =
    !shape.unfolded && fields.length > (shape.required ? FEW_FIELDS : FEW_OPTIONAL_FIELDS);
  const shown = [];
  const folded = [];
  for (const [name, schema] of fields) {
    const needed = shape.required?.includes(name);
    const node = field(name, schema, memberSlot(slot, name, required), at(name), needed);
    const mayFold = ALWAYS_FOLDED.includes(name) || (folds && !NEVER_FOLDED.includes(name));
    (mayFold && !needed && value[name] == null ? folded : shown).push(node);
  }
  const known = [kindOf(shape) && "kind", ...fields.map(([name]) => name)];
  const unknown = Object.keys(value).filter((name) => !known.includes(name));
  const owner = pointer.split("/").pop().replaceAll("_", " ").replace(/^\d+$/, "this item");
  const more = owner ? `More for ${owner}` : "More options";
  return el(
    "div",
    { class: "fields" },
    shown,
    unknown.map((name) => stray(name, memberSlot(slot, name, required), at(name))),
    folded.length > 0 &&
      el("details", {}, el("summary", {}, more), el("div", { class: "fields" }, folded)),
  );
}

function union(shapes, slot, about) {
  let current = shapes.findIndex((shape) => suits(shape, slot.get()));
  if (current < 0 && shapes[0].type === "object") shapes = [{ type: "null" }, ...shapes];
  current = Math.max(current, 0);
  const body = el("div");
  const draw = () => fill(body, variantBody(shapes[current], slot, about));
  // Stepping through the choices, as the arrow keys do, must not lose what was typed.
  const typed = new Map();
  const onchange = ({ target }) => {
    typed.set(current, slot.get());
    current = target.selectedIndex;
    slot.set(typed.get(current) ?? blank(shapes[current]));
    draw();
  };
  const choice = el(
    "select",
    { "aria-label": `Kind of ${about.name}`, onchange },
    shapes.map((shape, index) =>
      el(
        "option",
        { selected: index === current },
        kindOf(shape) ? label(kindOf(shape)) : SHAPES[shape.type],
      ),
    ),
  );
  return [choice, draw()];
}

function variantBody(shape, slot, about) {
  if (shape.type === "null") return null;
  if (isMap(shape)) return entries(shape, slot, about.pointer);
  if (shape.type === "object") {
    return [
      about.pointer === "/model" && hint(summary(shape.description)),
      members(shape, slot, about.pointer, true),
    ];
  }
  if (shape.type === "array") return labelled({ name: "values" }, listControl(shape.items, slot));
  return scalar(shape, slot, { ...about, name: "value", pointer: null, help: null });
}

function entries(shape, slot, pointer) {
  const rows = el("div", { class: "fields" });
  const entry = (name) => memberSlot(slot, name, true);
  const edit = (name, value) => {
    entry(name).set(value);
    draw();
    newName.value = "";
    newName.focus();
    changed(newName);
  };
  const row = (name) =>
    el(
      "div",
      {},
      field(name, shape.additionalProperties, entry(name), below(pointer, name), true),
      button(`Remove ${name}`, () => edit(name, undefined), { class: "link" }),
    );
  const draw = () => fill(rows, Object.keys(slot.get() ?? {}).map(row));
  const newName = el("input", { "aria-label": "Name of a new entry", placeholder: "a new name" });
  const add = () => {
    const name = newName.value.trim();
    if (name)
      edit(name, entry(name).get() ?? blank(variants(shape.additionalProperties)[0]) ?? null);
  };
  return [draw(), el("div", { class: "inline" }, newName, button("Add", add))];
}

function items(shape, slot, pointer) {
  const rows = el("div", { class: "fields" });
  const list = slot.get() ?? [];
  const edit =
    (...splice) =>
    () => {
      list.splice(...splice);
      slot.set(list);
      draw();
      add.focus();
      changed(add);
    };
  const row = (_, index) => {
    const name = `item ${index + 1}`;
    const item = { get: () => list[index], set: (value) => (list[index] = value) };
    return el(
      "div",
      {},
      field(name, shape.items, item, `${pointer}/${index}`, true),
      button(`Remove ${name}`, edit(index, 1), { class: "link" }),
    );
  };
  const draw = () => fill(rows, list.map(row));
  const add = button("Add an item", () => edit(list.length, 0, blank(variants(shape.items)[0]))());
  return [draw(), add];
}
