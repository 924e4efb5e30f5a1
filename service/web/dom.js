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
  node.replaceChildren(...children.flat(Infinity).filter((part) => part != null && part !== false));
  return node;
}

export const button = (text, onclick, attributes = {}) =>
  el("button", { type: "button", onclick, ...attributes }, text);

export function table(name, header, rows) {
  const head = el("tr", {}, header.map((text) => el("th", { scope: "col" }, text)));
  const body = rows.map((cells) => el("tr", {}, cells.map((cell) => el("td", {}, cell))));
  return el("div", { class: "scroll" },
    el("table", { "aria-label": name }, el("thead", {}, head), el("tbody", {}, body)));
}

export const facts = (pairs) =>
  el("dl", { class: "facts" }, pairs.filter(Boolean).map(([name, value]) =>
    el("div", {}, el("dt", {}, name), el("dd", {}, value))));

/** A message of the service, whose field names are in backticks. */
export const prose = (text) =>
  text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? el("code", {}, part) : part));

export const notices = (warnings) =>
  warnings.map(({ message }) => el("p", { class: "notice" }, prose(message)));

export const asJson = (answer) =>
  el("details", {}, el("summary", {}, "The answer as JSON"),
    el("pre", { tabindex: 0 }, JSON.stringify(answer, null, 2)));
