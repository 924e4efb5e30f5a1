// Taking a file of records, and putting a fitted law into the model.

import { byId, fill } from "./dom.js";
import * as editor from "./editor.js";
import { fitsView } from "./fits.js";
import { form } from "./form.js";
import { ask } from "./jobs.js";
import { present } from "./results.js";
import { blank, kindOf, querySchema, requestSchema, suits, variants } from "./schema.js";
import { label } from "./words.js";

// The model to change to when the one being edited has no place for a law.
const HOME = { lifetime: "age_replacement", shocks: "cumulative_damage", damage: "cumulative_damage" };
const options = { lifetime: {}, shocks: {} };
const kind = () => byId("records-kind").value;

function use(part, law) {
  let request = editor.read();
  if (!request) return;
  const models = variants(requestSchema("optimize").properties.model);
  const old = request.model;
  let note = `The fitted ${part} law is in the model. Check the other fields, then solve.`;
  let route = editor.route();
  if (!models.find((model) => suits(model, old))?.properties[part]) {
    const home = models.find((model) => kindOf(model) === HOME[part]);
    const { preventive, failure } = old?.costs ?? {};
    request = { model: { ...blank(home), costs: { preventive, failure } } };
    if (home.properties.shocks && old?.shocks) request.model.shocks = old.shocks;
    if (old?.discount_rate) request.model.discount_rate = old.discount_rate;
    note = `The model is now ${label(HOME[part]).toLowerCase()}. ${note}`;
    route = "optimize";
  }
  request.model[part] = structuredClone(law);
  (request.model === old ? editor.load : editor.startAfresh)(route, request);
  byId("request-note").textContent = note;
  byId("start").value = "";
  byId("curl").hidden = true;
  byId("request").querySelector("#form select, #json").focus({ preventScroll: true });
  byId("request").scrollIntoView();
}

function fit() {
  const [file] = byId("file").files;
  if (!file) return byId("file").click();
  const records = kind();
  const path = `fit/${records}?${new URLSearchParams(options[records])}`;
  const type = /\.json$/i.test(file.name) ? "application/json" : "application/octet-stream";
  const work = async (place, signal) => {
    const body = await file.arrayBuffer().catch(() => {
      throw new Error(`${file.name} could not be read. If it has changed, choose it again.`);
    });
    const fitted = await ask(path, { body, type }, place, signal).catch((error) => {
      // The message names the option that would settle it.
      if (error.status === 422) byId("file-options").parentElement.open = true;
      throw error;
    });
    return fitsView(records, file.name, fitted, use, signal);
  };
  return present(byId("records"), work, (pointer) => pointer.replace(/^\/query/, ""));
}

function showOptions() {
  const schema = querySchema(`fit/${kind()}`, ["model", "base"]);
  fill(byId("file-options"), form(schema, options[kind()]));
}

// A file dropped anywhere is taken: a near miss would otherwise leave the page.
function acceptDrops() {
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      byId("drop").classList.toggle("over", name === "dragover");
      if (name !== "drop" || !event.dataTransfer.files.length) return;
      byId("file").files = event.dataTransfer.files;
      fit();
    });
  }
}

export function setUpRecords() {
  showOptions();
  acceptDrops();
  byId("records-kind").addEventListener("change", showOptions);
  byId("file").addEventListener("change", ({ target }) => target.files.length && fit());
  byId("records").addEventListener("submit", (event) => {
    event.preventDefault();
    fit();
  });
}
