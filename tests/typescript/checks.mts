// Compiled, never run. Each line after `@ts-expect-error` must fail to compile.
import type { components } from "./shockwise.js";

type Schemas = components["schemas"];
type Request = Schemas["OptimizeRequest"];

const model = {
  kind: "age_replacement",
  lifetime: { kind: "weibull", shape: 2.5, scale: 1000 },
  costs: { preventive: 1, failure: 5 },
} as const;

// Requests.
({ model }) satisfies Request;
({ model: { ...model, discount_rate: 0 }, method: "auto", timing: "at_age", curve: 0 }) satisfies Request;
({ base: { model }, items: [{ id: "P-1" }] }) satisfies Schemas["BatchRequest"];
({ records: [{ time: 410, failed: true }] }) satisfies Schemas["FitLifetimeRequest"];
// @ts-expect-error: no model
({ curve: true }) satisfies Request;
// @ts-expect-error: a misspelt field
({ model, optimise: ["T"] }) satisfies Request;
// @ts-expect-error: no such limit
({ model, optimize: ["X"] }) satisfies Request;
// @ts-expect-error: no kind
({ model: { ...model, lifetime: { shape: 2.5, scale: 1000 } } }) satisfies Request;
// @ts-expect-error: another kind's fields
({ model: { ...model, lifetime: { kind: "weibull", mean: 900 } } }) satisfies Request;
// @ts-expect-error: text for a number
({ model: { ...model, costs: { preventive: "1", failure: 5 } } }) satisfies Request;
// @ts-expect-error: no items
({ base: { model } }) satisfies Schemas["BatchRequest"];
// @ts-expect-error: a misspelt field of a record
({ records: [{ time: 410, faild: true }] }) satisfies Schemas["FitLifetimeRequest"];

// Answers hold every field.
declare const answer: Schemas["Answer"];
declare const fits: Schemas["LifetimeFits"];
answer.cycle.probabilities.failure satisfies number;
answer.availability satisfies number | null;
fits.groups satisfies Record<string, Schemas["LifetimeFits"]>;
if (fits.table) fits.table.notes satisfies string[];
// @ts-expect-error: it may be null
answer.saving satisfies number;

// The set of warnings is open, and the known ones can be spelt safely.
({ code: "from_a_later_release", message: "" }) satisfies Schemas["Notice"];
"few_failures" satisfies Schemas["WarningCode"];
// @ts-expect-error: a misspelt code
"few_failure" satisfies Schemas["WarningCode"];

// A job's operation tells its result.
declare const job: Schemas["Job"];
if (job.result) {
  // @ts-expect-error: the operation is not yet known
  job.result.cost_rate;
  switch (job.operation) {
    case "optimize":
    case "evaluate":
      job.result satisfies Schemas["Answer"];
      // @ts-expect-error: a batch's field
      job.result.items;
      break;
    case "batch":
      job.result.items.map((item) => item.result?.cost_rate) satisfies (number | undefined)[];
      // @ts-expect-error: a sweep's field
      job.result.parameter;
      break;
    case "sweep":
      job.result.items.map((item) => item.value);
      break;
    case "compare":
      job.result satisfies Schemas["Comparison"];
      break;
    case "decide":
      job.result satisfies Schemas["Decision"];
      break;
    case "forecast":
      job.result.periods.map((period) => period.failures) satisfies number[];
      break;
    case "plan":
      job.result.periods.map((period) => period.spend) satisfies number[];
      break;
    case "fit_lifetime":
      job.result.fits.map((fit) => fit.distribution.kind) satisfies string[];
      break;
    case "fit_shocks":
      job.result.fits.map((fit) => fit.shocks.kind) satisfies string[];
      break;
    case "fit_degradation":
      job.result.fits.map((fit) => fit.process.kind) satisfies string[];
      break;
    default:
      job satisfies never;
  }
}
// @ts-expect-error: there is no result until it has succeeded
if (job.operation === "optimize") job.result.cost_rate;

// The result is that one type, and not its intersection with each of the others.
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
if (job.operation === "plan") true satisfies Same<typeof job.result, Schemas["Plan"] | null>;
