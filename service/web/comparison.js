// The policies of a model, compared.

import { asJson, button, el, fill, notices, table } from "./dom.js";
import { ask } from "./jobs.js";
import { draw, picture } from "./pictures.js";
import { problemView } from "./results.js";
import { requestSchema } from "./schema.js";
import { label, number, percent, sentence, when } from "./words.js";

const CAPTION = "The policies compared";

const family = (ranked) => ranked.family.join(", ") || "Run to failure";

const described = ({ policies }) => `${CAPTION}, cheapest first. ${
  policies.map((ranked) => `${family(ranked)}: ${number(ranked.cost_rate)}`).join("; ")}.`;

function monitoring({ break_even_monitoring_cost: worth }) {
  return worth > 0 &&
    el("p", {}, `Measuring damage pays if it costs less than ${number(worth)} per unit time.`);
}

export function comparisonView(request, answer, signal) {
  const [best] = answer.policies;
  const rows = answer.policies.map((ranked) => [
    family(ranked),
    label(when(ranked.policy, ranked.timing, request.model) ?? "at failure"),
    number(ranked.cost_rate),
    ranked.saving == null ? "–" : percent(ranked.saving),
  ]);
  return {
    headline: sentence(best, best.timing, request.model),
    detail: [
      notices(answer.warnings),
      monitoring(answer),
      table(CAPTION, ["Family", "Replace", "Cost rate", "Saving"], rows),
      el("div", { class: "pictures" },
        picture("compare", { request, answer }, described(answer), signal)),
      asJson(answer),
    ],
  };
}

/** The comparison that goes with another question. One that needs simulating waits to be asked. */
export function comparisonFigure(asked, quick, signal) {
  const takes = requestSchema("compare").properties;
  const request = Object.fromEntries(Object.entries(asked).filter(([name]) => name in takes));
  const place = el("figure");
  const compare = async () => {
    fill(place, el("p", { class: "hint" }, "Comparing…"));
    try {
      const { answer } = await ask("compare", { body: JSON.stringify(request) }, place, signal);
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
