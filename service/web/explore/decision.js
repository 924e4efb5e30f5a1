// The answer of decide: one unit's verdict and risk, or many in order of urgency.

import { asJson, el, facts, hint, notices } from "../dom.js";
import { numeric, pagedTable, table } from "../table.js";
import { unitsOf } from "../units.js";
import { count, number, percent, rough } from "../words.js";
import { inUnitOf, instruction, key, limitName, limitsOf } from "./policy.js";

function waitingAdvice({ cost, advice, best_time: best }, horizon, units) {
  const amount = units.money(rough(Math.abs(cost)));
  const against = cost > 0 ? `cost ${amount} more than` : `save ${amount} against`;
  const cheapest =
    advice === "replace_now"
      ? "is now"
      : best == null
        ? "never comes"
        : `comes in ${units.time(best)}`;
  return el(
    "p",
    {},
    `Leaving it alone for ${units.time(horizon)} is expected to ${against} replacing it now. `,
    `If chances to replace it are that far apart, and nothing more is learnt of it, the cheapest ${cheapest}.`,
  );
}

function oneUnit(request, answer, units) {
  const { kind } = request.model;
  const {
    remaining,
    remaining_life: life,
    failure_probability: risk,
    any_failure_probability: any,
  } = answer;
  const verdict = answer.action === "replace" ? "Replace it now" : "Keep it";
  const within = request.horizon != null && `within ${units.time(request.horizon)}`;
  // A hidden failure ends no life, so its chance is the only risk that such a unit has.
  const chance = kind === "inspection" && any != null ? any : risk;
  const quantiles = life.quantiles.map(({ probability, time }) => [
    percent(probability),
    time == null ? "never" : number(time),
  ]);
  return {
    headline:
      chance == null
        ? verdict
        : `${verdict}: left alone, its chance of failing ${within} is ${percent(chance)}`,
    detail: [
      el(
        "p",
        {},
        `The policy: ${instruction(answer.policy, { kind, timing: request.timing, units })}. `,
        answer.explanation,
      ),
      answer.waiting && waitingAdvice(answer.waiting, request.horizon, units),
      facts([
        ...limitsOf(remaining).map((limit) => [
          limit === "I"
            ? "Next inspection in"
            : `Left to the ${limitName(limit, kind).replace(/^./, (c) => c.toLowerCase())}`,
          inUnitOf(limit, number(remaining[limit]), units),
        ]),
        ["Mean remaining life", life.mean == null ? "unbounded" : units.time(life.mean)],
        kind === "minimal_repair" &&
          any != null && ["Any failure, minor ones too", percent(any), within],
      ]),
      key(limitsOf(answer.policy), kind),
      el("h3", {}, "If it is left alone"),
      el(
        "div",
        { class: "narrow" },
        table(
          "Remaining life",
          ["Chance of failing", units.heading("Within", "time")].map(numeric),
          quantiles,
        ),
      ),
    ],
  };
}

function ranking(request, { units: ranked }, units) {
  const name = ({ id, index }) => String(id ?? `Unit ${index + 1}`);
  const due = ranked.filter(({ waiting }) => waiting.advice === "replace_now");
  const within = units.time(request.horizon);
  const header = [
    "Unit",
    "Model",
    "Advice",
    "By its policy",
    numeric(units.heading("Cost of waiting", "money")),
    numeric(`Chance of failing within ${within}`),
  ];
  const cells = (unit) => [
    name(unit),
    unit.model ?? "–",
    unit.waiting.advice === "replace_now" ? el("strong", {}, "Replace now") : "Wait",
    unit.action === "replace" ? "Due" : "Not due",
    rough(unit.waiting.cost),
    percent(unit.failure_probability),
  ];
  return {
    headline: due.length
      ? `Replace ${number(due.length)} of ${count(ranked.length, "unit")} now, starting with ${name(due[0])}`
      : "Every unit can wait for a later chance",
    detail: [
      pagedTable("Units by urgency", header, ranked, cells),
      hint(
        `The cost of waiting is what a delay of ${within} is expected to cost, `,
        "beyond replacing now. A negative one is a saving.",
      ),
    ],
  };
}

export function decisionView(request, answer) {
  const { headline, detail } = (answer.units ? ranking : oneUnit)(
    request,
    answer,
    unitsOf(answer.measured_in),
  );
  return { headline, detail: [notices(answer.warnings), detail, asJson(answer)] };
}
