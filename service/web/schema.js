// Reading the API's own OpenAPI document.

let specification;

export async function loadSpecification() {
  const reply = await fetch("openapi.json");
  if (!reply.ok) throw new Error(`The API's schema could not be loaded (${reply.status}).`);
  specification = await reply.json();
}

const operation = (route) => specification.paths[`/v1/${route}`].post;
const jsonBody = (route) => operation(route).requestBody.content["application/json"];

export const requestSchema = (route) => resolve(jsonBody(route).schema);
export const examples = (route) => jsonBody(route).examples ?? {};

const described = ({ name, schema, description }) => [name, { description, ...schema }];

/** A route's query options, as the schema of one object. */
export function querySchema(route, leftOut) {
  const options = operation(route).parameters.filter(
    (option) => option.in === "query" && !leftOut.includes(option.name),
  );
  return { type: "object", properties: Object.fromEntries(options.map(described)) };
}

function resolve({ $ref, ...rest }) {
  return $ref ? { ...specification.components.schemas[$ref.split("/").pop()], ...rest } : rest;
}

/** Every shape that a value may take, null included. */
export function variants(schema) {
  const resolved = resolve(schema);
  const choices = resolved.anyOf ?? resolved.oneOf;
  return choices ? choices.flatMap(variants) : [resolved];
}

export const defaultOf = (schema) => schema["x-default"] ?? schema.default;
export const kindOf = (variant) => variant.properties?.kind?.const;
/** Whether it is an object whose keys are the user's own, such as the names of models. */
export const isMap = (variant) =>
  variant.type === "object" && !variant.properties && !variant.propertyNames?.enum;
export const isObject = (value) => typeof value === "object" && !!value && !Array.isArray(value);

/** An object's fields but a fixed kind. A map with known keys counts as an object. */
export function fieldsOf(variant) {
  const keys = variant.propertyNames?.enum;
  if (keys) return keys.map((key) => [key, variant.additionalProperties]);
  const fields = Object.entries(variant.properties ?? {});
  return kindOf(variant) ? fields.filter(([name]) => name !== "kind") : fields;
}

/** Whether the variant's control can show this value. */
export function suits(variant, value) {
  if (variant.type === "null") return value == null;
  if (variant.type === "object") {
    const kindIsChosen = !kindOf(variant) && !!variant.properties?.kind;
    return isObject(value) && (kindIsChosen || isMap(variant) || value.kind === kindOf(variant));
  }
  if (variant.type === "array") {
    const allowed = variant.items.enum;
    return Array.isArray(value) && (!allowed || value.every((item) => allowed.includes(item)));
  }
  return variant.enum ? variant.enum.includes(value) : typeof value !== "object";
}

/** A value with the required structure, and no numbers yet. */
export function blank(variant) {
  if (variant.type === "array") return [];
  if (variant.type !== "object") return undefined;
  const value = kindOf(variant) ? { kind: kindOf(variant) } : {};
  for (const [name, field] of fieldsOf(variant)) {
    const part = variant.required?.includes(name) ? blank(variants(field)[0]) : undefined;
    if (part !== undefined) value[name] = part;
  }
  return value;
}
