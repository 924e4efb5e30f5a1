// Starts the workbench, and joins its parts.

import { answerView } from "./answer.js";
import { comparisonView } from "./comparison.js";
import { copyAsCurl } from "./curl.js";
import { byId, el, fill } from "./dom.js";
import * as editor from "./editor.js";
import { ask } from "./jobs.js";
import { setUpRecords } from "./records.js";
import { present, problemView } from "./results.js";
import { blank, examples, kindOf, loadSpecification, requestSchema, variants } from "./schema.js";
import { label } from "./words.js";

const FIRST_EXAMPLE = "optimize/lee";
const starts = new Map();
let last = {};

function listStarts() {
  const option = (key, name, route, request) => {
    starts.set(key, { route, request });
    return el("option", { value: key }, name);
  };
  const ready = [...byId("route").options].map(({ value: route, text }) =>
    el("optgroup", { label: `Examples: ${text.toLowerCase()}` },
      Object.entries(examples(route)).map(([name, { value }]) =>
        option(`${route}/${name}`, label(name), route, value))));
  const empty = variants(requestSchema("optimize").properties.model).map((model) =>
    option(kindOf(model), `New: ${label(kindOf(model)).toLowerCase()}`, "optimize", { model: blank(model) }));
  fill(byId("start"), el("option", { value: "", hidden: true }, "Your records"),
    ready, el("optgroup", { label: "An empty model" }, empty));
  byId("start").value = FIRST_EXAMPLE;
}

function start() {
  const { route, request } = starts.get(byId("start").value);
  last.policy = undefined;
  editor.startAfresh(route, structuredClone(request));
}

function solve(event) {
  event.preventDefault();
  const request = editor.read();
  if (!request) return;
  const [route, body] = [editor.route(), editor.text()];
  byId("request-note").textContent = "";
  present(byId("request"), async (place, signal) => {
    const asked = (last = { route, body, signal });
    const { answer } = await ask(route, { body }, place, signal).catch((error) => {
      asked.failed = true;
      byId("stale").hidden = true;
      throw error;
    });
    asked.policy = answer.policy;
    return (route === "compare" ? comparisonView : answerView)(request, answer, signal);
  });
}

function noteChange() {
  const shown = last.signal && !last.signal.aborted && !last.failed;
  byId("stale").hidden = !shown || (last.route === editor.route() && last.body === editor.text());
  byId("curl").hidden = true;
  byId("copied").textContent = "";
}

try {
  await loadSpecification();
  listStarts();
  start();
  setUpRecords();
  byId("start").addEventListener("change", start);
  byId("route").addEventListener("change", ({ target }) => editor.changeRoute(target.value, last.policy));
  byId("as-form").addEventListener("click", () => editor.editAsJson(false));
  byId("as-json").addEventListener("click", () => editor.editAsJson(true));
  byId("copy").addEventListener("click", () => copyAsCurl(editor.route(), editor.text()));
  byId("request").addEventListener("submit", solve);
  byId("request").addEventListener("input", noteChange);
  byId("request").addEventListener("change", noteChange);
} catch (error) {
  fill(byId("headline"), problemView(error));
}
