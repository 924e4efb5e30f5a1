// The request being edited, as a form or as JSON.

import { byId, fill } from "../dom.js";
import { clearFaults, showFaults } from "../form/faults.js";
import { form } from "../form/form.js";
import { blank, isObject, variants } from "../schema.js";
import { schemaFor } from "./questions.js";

let current = { route: "optimize", request: {} };
let inJson = false;

export const route = () => current.route;

/** The body to send. JSON goes as it was typed. */
export const text = () => (inJson ? byId("json").value : JSON.stringify(current.request, null, 2));

// JSON.stringify would turn an overflow into null, which means "never".
function finite(name, value) {
  if (Math.abs(typeof value === "number" && value) === Infinity) {
    throw new Error(`"${name}" is too large.`);
  }
  return value;
}

/** A copy of the request; or undefined, with the reason shown, if its JSON cannot be read. */
export function read() {
  clearFaults(byId("request"));
  try {
    const request = JSON.parse(text(), finite);
    if (!isObject(request)) throw new Error("It must be an object.");
    return request;
  } catch (error) {
    const message = `This JSON cannot be read. ${error.message}`;
    showFaults(byId("request"), [{ pointer: "", message }]);
    return undefined;
  }
}

export function load(route, request) {
  current = { route, request };
  clearFaults(byId("request"));
  byId("route").value = route;
  byId("json").value = JSON.stringify(request, null, 2);
  byId("json-field").hidden = !inJson;
  fill(byId("form"), !inJson && form(schemaFor(route, request, Object.keys(request)), request));
  byId("as-json").setAttribute("aria-pressed", inJson);
  byId("as-form").setAttribute("aria-pressed", !inJson);
}

export function editAsJson(wanted) {
  const request = wanted !== inJson && read();
  if (!request) return;
  inJson = wanted;
  load(current.route, request);
}

let setAside = {};

/** Ask another question of the same model. Fields that it does not take wait for one that does. */
export function changeRoute(route, policy) {
  const request = read();
  if (!request) {
    byId("route").value = current.route;
    return;
  }
  const before = schemaFor(current.route, request, Object.keys(request)).properties;
  const { properties: after, required } = schemaFor(route, request);
  for (const name of Object.keys(before).filter((name) => !(name in after))) {
    setAside[name] = request[name];
    delete request[name];
  }
  for (const name of Object.keys(after).filter((name) => !(name in before))) {
    if (setAside[name] !== undefined) request[name] = setAside[name];
  }
  if (required.includes("policy")) request.policy ??= structuredClone(policy ?? {});
  // Left blank where it is optional, a policy must mean the best one, and not running to failure.
  else if (!Object.values(request.policy ?? {}).some((limit) => limit != null))
    delete request.policy;
  if (required.includes("unit")) request.unit ??= {};
  if (required.includes("units")) request.units ??= [blank(variants(after.units.items)[0])];
  load(route, request);
}

export function startAfresh(route, request) {
  setAside = {};
  load(route, request);
}
