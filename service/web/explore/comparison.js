// The policies of a model, compared.

import { asJson, button, el, fill, hint, notices } from "../dom.js";
import { ask } from "../jobs.js";
import { draw, picture } from "../pictures.js";
import { problemView } from "../problems.js";
import { requestSchema } from "../schema.js";
import { numeric, table } from "../table.js";
import { unitsOf } from "../units.js";
import { number, percent } from "../words.js";
import { instruction, key, sentence } from "./policy.js";

const CAPTION = "The policies compared";

const family = (ranked) => ranked.family.join(", ") || "None";

const described = ({ policies }) =>
  `${CAPTION}, cheapest first. ${policies
    .map((ranked) => `${family(ranked)}: ${number(ranked.cost_rate)}`)
    .join("; ")}.`;

function monitoring({ break_even_monitoring_cost: worth, break_even_sensor_cost: sensor }, units) {
  return [
    worth > 0 &&
      el("p", {}, `Measuring damage all the time pays if it costs less than ${units.rate(worth)}.`),
    sensor > 0 &&
      el("p", {}, `A sensor beats inspections too if it costs less than ${units.rate(sensor)}.`),
  ];
}

export function comparisonView(request, answer, signal) {
  const units = unitsOf(answer.measured_in);
  const context = (ranked) => ({
    kind: ranked.model ?? request.model.kind,
    timing: ranked.timing,
    units,
  });
  const [best] = answer.policies;
  const header = [
    "Limits",
    "Best policy",
    numeric(units.heading("Cost rate", "rate")),
    numeric("Saving"),
  ];
  const rows = answer.policies.map((ranked) => [
    family(ranked),
    instruction(ranked.policy, context(ranked)),
    number(ranked.cost_rate, 4),
    ranked.saving == null ? "–" : percent(ranked.saving),
  ]);
  return {
    headline: sentence(best, context(best)),
    detail: [
      notices(answer.warnings),
      monitoring(answer, units),
      table(CAPTION, header, rows),
      key(
        answer.policies.flatMap((ranked) => ranked.family),
        request.model.kind,
      ),
      el(
        "div",
        { class: "pictures" },
        picture("compare", { request, answer }, described(answer), signal),
      ),
      asJson(answer),
    ],
  };
}

/**
 * The comparison that goes with another question. One that needs simulating waits to be asked.
 * `explain(limits)` is told which limits it names.
 */
export function comparisonFigure(asked, quick, explain, signal) {
  const takes = requestSchema("compare").properties;
  const request = Object.fromEntries(Object.entries(asked).filter(([name]) => name in takes));
  const place = el("figure");
  const compare = async () => {
    fill(place, hint("Comparing…"));
    try {
      const { answer } = await ask("compare", { body: JSON.stringify(request) }, place, signal);
      explain(answer.policies.flatMap((ranked) => ranked.family));
      await draw(place, "compare", { request, answer }, described(answer), signal);
      place.append(...notices(answer.warnings));
    } catch (error) {
      if (!signal.aborted) fill(place, problemView(error));
    }
  };
  if (quick) compare();
  else fill(place, button("Compare the policies by simulation", compare));
  return place;
}
