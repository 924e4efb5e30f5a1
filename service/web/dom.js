// Building elements. Strings always become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

let ids = 0;
export const newId = () => `field-${++ids}`;

/** An element. Attributes named on... are listeners; null and false leave a part out. */
export function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(
    ...children.flat(Infinity).filter((part) => part != null && part !== false && part !== ""),
  );
  return node;
}

export const button = (text, onclick, attributes = {}) =>
  el("button", { type: "button", onclick, ...attributes }, text);

export const facts = (pairs) =>
  el(
    "dl",
    { class: "facts" },
    pairs
      .filter(Boolean)
      .map(([name, value, aside]) =>
        el(
          "div",
          {},
          el("dt", {}, name),
          el("dd", {}, value),
          aside && el("dd", { class: "hint" }, aside),
        ),
      ),
  );

export const hint = (...parts) => el("p", { class: "hint" }, parts);

/** A message of the service, whose field names are in backticks. */
export const prose = (text) =>
  text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? el("code", {}, part) : part));

export const notices = (warnings) =>
  warnings.map(({ message }) => el("p", { class: "notice" }, prose(message)));

/** A part that is folded away, and made only when it is first opened. */
export function folded(title, make) {
  const node = el("details", {}, el("summary", {}, title));
  node.addEventListener("toggle", () => node.append(el("div", {}, make())), { once: true });
  return node;
}

export const asJson = (answer) =>
  folded("The answer as JSON", () => el("pre", { tabindex: 0 }, JSON.stringify(answer, null, 2)));

/** A control under its label, with any help below it. */
export function labelledField(name, control, help, attributes = {}) {
  control.id = newId();
  const about = help && el("p", { class: "hint", id: newId() }, help);
  if (about) control.setAttribute("aria-describedby", about.id);
  return el(
    "div",
    { class: "field", ...attributes },
    el("label", { for: control.id }, name),
    control,
    about,
  );
}

/** A select of [value, text] pairs. */
export const select = (choices, chosen, attributes = {}) =>
  el(
    "select",
    attributes,
    choices.map(([value, text]) => el("option", { value, selected: value === chosen }, text)),
  );
