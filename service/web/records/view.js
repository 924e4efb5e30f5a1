// Fitting a file of records: choosing it, checking how it is read, and showing what fits.

import { query, upload } from "../api.js";
import { byId, el, fill, hint, labelledField } from "../dom.js";
import { filePicker } from "../files.js";
import { ask } from "../jobs.js";
import { Panel } from "../panel.js";
import { Reader } from "../reading/reader.js";
import { fitsView } from "./fits.js";

const SAMPLES = {
  lifetime: { path: "fit/lifetime/pumps.csv", options: { observed_until: "2024-12-31" } },
  shocks: { path: "fit/shocks/presses.csv" },
  degradation: { path: "fit/degradation/pipe-walls.csv", options: { time_unit: "years" } },
};
// A life is stated by the ages at which a tenth, and half, have failed.
const QUANTILES = "0.1,0.5";

const panel = new Panel("Fit");
const picker = filePicker("Drop a CSV or xlsx file here", () => SAMPLES[kind()], open);
let file, reader, named, handOver;

const kind = () => byId("records-kind").querySelector(":checked").value;
const invite = () =>
  panel.say(
    "What do your records say?",
    hint(
      "Choose a file, or try the sample. You will see ",
      "which law fits it best, how sure that is, and can then find the best policy at your own costs.",
    ),
  );

function fit(quiet) {
  const [records, options] = [kind(), { ...reader?.choices.values }];
  if (reader && records === "lifetime") options.quantiles = QUANTILES;
  const base = Object.keys(named).length ? { measured_in: named } : {};
  panel.present(
    async (place, signal) => {
      const { answer } = await ask(
        `fit/${records}?${query(options)}`,
        upload(file, { base }),
        place,
        signal,
      );
      const use = (model) => handOver(model, answer.measured_in);
      return fitsView(
        records,
        answer,
        { use, reword: (message) => reader?.reword(message) ?? message },
        signal,
      );
    },
    { quiet },
  );
}

function unitField(name, example, refit) {
  const onchange = ({ target }) => {
    if (target.value.trim()) named[name] = target.value.trim();
    else delete named[name];
    refit();
  };
  return labelledField(
    `Unit of ${name}`,
    el("input", { placeholder: `such as ${example}`, maxlength: 24, onchange }),
    "Only a name, if the file gives none.",
  );
}

function open(chosen, options) {
  reader?.close();
  [file, reader, named] = [chosen, undefined, {}];
  const refit = () => (reader ? reader.refresh() : fit(true));
  const time = unitField("time", "hours", refit);
  fill(
    byId("records-units"),
    el("div", { class: "fields" }, time, kind() !== "lifetime" && unitField("damage", "mm", refit)),
  );
  if (/\.json$/i.test(file.name)) {
    fill(byId("records-reading"), el("div", { class: "file-name" }, el("strong", {}, file.name)));
    return fit(false);
  }
  let isFirst = true;
  reader = new Reader(`fit/${kind()}`, file, options, {
    leftOut: ["quantiles", "ages"],
    onchange: () => panel.say("Reading the file…"),
    onpreview(preview) {
      time.hidden = Boolean(preview?.options.time_unit) && !named.time;
      if (preview?.ready) fit(!isFirst);
      else
        panel.say(
          "The file cannot be fitted yet",
          hint("Settle what is marked in red under the file's name."),
        );
      isFirst = false;
    },
  });
  fill(byId("records-reading"), reader.node);
  return reader.refresh();
}

function changeKind() {
  if (file && !file.isSample) return open(file, {});
  reader?.close();
  [file, reader] = [];
  fill(byId("records-reading"));
  fill(byId("records-units"));
  return invite();
}

export const takeRecords = picker.take;

/** `explore(model, units)` takes a model that has only what was fitted. */
export function setUpRecords(explore) {
  handOver = explore;
  byId("records-columns").append(panel.node);
  fill(byId("records-file"), picker.node);
  byId("records-kind").addEventListener("change", changeKind);
  invite();
}
