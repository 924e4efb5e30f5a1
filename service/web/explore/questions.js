// The fields of each question that the form offers.

import { requestSchema } from "../schema.js";

// These take one model, or else several by name. Either way requires its own fields.
const WAYS = {
  decide: {
    one: ["model", "unit"],
    several: ["models", "units", "horizon"],
    optional: ["horizon"],
  },
  forecast: {
    one: ["model", "policy", "units"],
    several: ["models", "assets"],
    optional: ["policy"],
  },
};
const SELDOM = ["table", "policies"];

/** The schema of a route's request, with only the fields of this request's way and those in `kept`. */
export function schemaFor(route, request, kept = []) {
  const schema = requestSchema(route);
  const { one = [], several = [], optional = [] } = WAYS[route] ?? {};
  const [own, other] = request.models ? [several, one] : [one, several];
  const isOffered = (name) => optional.includes(name) || ![...other, ...SELDOM].includes(name);
  const fields = Object.entries(schema.properties).filter(
    ([name]) => isOffered(name) || kept.includes(name),
  );
  const required = [...(schema.required ?? []), ...own];
  return { ...schema, properties: Object.fromEntries(fields), required };
}
