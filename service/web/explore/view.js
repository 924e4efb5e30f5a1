// Exploring a model: where it starts from, and solving it.

import { byId, el, fill, hint } from "../dom.js";
import { ask } from "../jobs.js";
import { Panel } from "../panel.js";
import { blank, examples, kindOf, requestSchema, variants } from "../schema.js";
import { label } from "../words.js";
import { answerView } from "./answer.js";
import { comparisonView } from "./comparison.js";
import { copyAsCurl } from "./curl.js";
import { decisionView } from "./decision.js";
import * as editor from "./editor.js";
import { forecastView } from "./forecast.js";

const FIRST_EXAMPLE = "optimize/age-replacement";
const VIEWS = { compare: comparisonView, decide: decisionView, forecast: forecastView };
const EXAMPLE_NOTE =
  "This is an example. Its figures, the costs too, are not those of your equipment.";

const panel = new Panel("Answer");
const starts = new Map();
let last = {};
let exampleCosts = [];

const models = () => variants(requestSchema("optimize").properties.model);

/** Each cost in a request, with its name. */
const costsOf = (request) =>
  [request.model, ...Object.values(request.models ?? {})]
    .flatMap((model) => Object.entries(model?.costs ?? { fixed_cost: model?.fixed_cost }))
    .filter(([, amount]) => amount != null)
    .map((cost) => JSON.stringify(cost));

function exampleWarning(request) {
  const costs = costsOf(request);
  const left = costs.filter((cost) => exampleCosts.includes(cost));
  return (
    left.length > 0 &&
    el(
      "p",
      { class: "note" },
      left.length === costs.length
        ? "This is at the example's costs."
        : "Some of these costs are still the example's.",
    )
  );
}

function listStarts() {
  const option = (key, name, start) => {
    starts.set(key, start);
    return el("option", { value: key }, name);
  };
  const empty = models().map((model) =>
    option(kindOf(model), `My own: ${label(kindOf(model)).toLowerCase()}`, {
      route: "optimize",
      request: { model: blank(model) },
    }),
  );
  const ready = [...byId("route").options].map(({ value: route, text }) =>
    el(
      "optgroup",
      { label: `Examples: ${text}` },
      Object.entries(examples(route)).map(([name, { summary, value }]) =>
        option(`${route}/${name}`, summary ?? label(name), {
          route,
          request: value,
          note: EXAMPLE_NOTE,
        }),
      ),
    ),
  );
  fill(
    byId("start"),
    el("option", { value: "", hidden: true }, "My records"),
    el("optgroup", { label: "An empty model" }, empty),
    ready,
  );
  byId("start").value = FIRST_EXAMPLE;
}

function begin({ route, request, note }) {
  last = {};
  exampleCosts = costsOf(request);
  editor.startAfresh(route, structuredClone(request));
  fill(byId("request-note"), note);
  panel.say(
    "Press Solve to see the answer",
    hint(
      "Check the model and its costs first. Time, money and ",
      "damage may be in any units; name them under Units of measure, and the answer will use them.",
    ),
  );
  noteChange();
}

/** Start from what was fitted, and from nothing else: no cost comes with it. */
export function exploreFit(fitted, units) {
  const model = { ...blank(models().find((each) => kindOf(each) === fitted.kind)), ...fitted };
  const named = Object.entries(units ?? {}).filter(([, name]) => name);
  const request = named.length ? { model, measured_in: Object.fromEntries(named) } : { model };
  const strength =
    "strength" in model
      ? "the strength, which is the damage or wear since new at which a unit fails, and "
      : "";
  begin({
    route: "optimize",
    request,
    note: `The fit to your records is in the model. Enter ${strength}your costs, then solve.`,
  });
  byId("start").value = "";
  byId("form")
    .querySelector('[data-pointer="/model/strength"] input, [data-pointer="/model/costs"] input')
    ?.focus();
}

function solve(event) {
  event.preventDefault();
  const request = editor.read();
  if (!request) return;
  const [route, body] = [editor.route(), editor.text()];
  panel.present(
    async (place, signal) => {
      const asked = (last = { route, body, signal });
      const { answer } = await ask(route, { body }, place, signal).catch((error) => {
        asked.failed = true;
        noteChange();
        throw error;
      });
      asked.policy = answer.policy ?? undefined;
      const { headline, detail } = (VIEWS[route] ?? answerView)(request, answer, signal);
      return { headline, detail: [exampleWarning(request), detail] };
    },
    { source: byId("request") },
  );
}

function noteChange() {
  const shown = last.signal && !last.signal.aborted && !last.failed;
  panel.stale = shown && (last.route !== editor.route() || last.body !== editor.text());
  byId("curl").hidden = true;
  byId("copied").textContent = "";
}

export function setUpExplore() {
  byId("explore-columns").append(panel.node);
  listStarts();
  const start = () => begin(starts.get(byId("start").value));
  start();
  byId("start").addEventListener("change", start);
  byId("route").addEventListener("change", ({ target }) =>
    editor.changeRoute(target.value, last.policy),
  );
  byId("as-form").addEventListener("click", () => editor.editAsJson(false));
  byId("as-json").addEventListener("click", () => editor.editAsJson(true));
  byId("copy").addEventListener("click", () => copyAsCurl(editor.route(), editor.text()));
  byId("request").addEventListener("submit", solve);
  byId("request").addEventListener("input", noteChange);
  byId("request").addEventListener("change", noteChange);
}
