// Planning a fleet: from a workbook, through its columns and costs, to a schedule.

import { query, upload } from "../api.js";
import { button, byId, el, fill, hint } from "../dom.js";
import { filePicker, save } from "../files.js";
import { clearFaults, showFaults } from "../form/faults.js";
import { ask, askForWorkbook, pause } from "../jobs.js";
import { Panel } from "../panel.js";
import { problemView } from "../problems.js";
import { Reader } from "../reading/reader.js";
import { Budget } from "./budget.js";
import { planView } from "./plan.js";
import { Steps } from "./steps.js";
import { Types } from "./types.js";

const SAMPLE = {
  path: "plan/water-utility.xlsx",
  options: { observed_from: "2012-01-01", observed_until: "2026-12-31" },
};
// The later steps set these, and settle these warnings.
const SET_LATER = [
  "models",
  "costs",
  "budget",
  "max_replacements",
  "period",
  "periods",
  "setup_cost",
  "discount_rate",
  "budget_factors",
  "gap",
  "time_limit",
];
const SETTLED_LATER = ["refusal", "no_budget", "assumed_period"];
// Long enough to finish typing a figure.
const TYPING_MS = 700;

const panel = new Panel("Plan");
const picker = filePicker("Drop an xlsx or CSV file here", () => SAMPLE, open);
let steps;
/** All that belongs to one file, so that none of it outlasts that file. */
let work;

/** Once the tables can be read, what is still missing is asked for beside each type. */
function isOfColumns({ code, message }, { fleet }) {
  const isOfFit = ({ fit }) => fit?.warnings.some((warning) => message.endsWith(warning.message));
  return !fleet || !(SETTLED_LATER.includes(code) || fleet.types.some(isOfFit));
}

function reopen(step) {
  steps.reopen(step);
  panel.say("");
  fill(byId("columns-note"));
}

function open(file, options) {
  work?.reader.close();
  work?.pictures?.abort();
  const reader = new Reader("plan", file, options, {
    leftOut: SET_LATER,
    asks: isOfColumns,
    onchange: () => reopen("columns"),
  });
  work = { file, reader, typed: new Map() };
  fill(byId("fleet-reading"), reader.node);
  reader.refresh();
  steps.show("columns");
}

async function confirmColumns() {
  const { reader } = work;
  const { settled } = reader;
  fill(byId("columns-note"), el("progress", { "aria-label": "Reading the file" }));
  const preview = await settled;
  if (work.reader !== reader || reader.settled !== settled) return;
  fill(byId("columns-note"));
  if (steps.current !== "columns") return;
  if (!preview?.fleet) {
    fill(byId("columns-note"), "First settle what is marked in red.");
    reader.node.focus();
    reader.node.scrollIntoView();
    return;
  }
  const {
    fleet,
    options: { observed_until: until, time_unit: unit },
  } = preview;
  // What the preview assumed was shown, and must not shift with the years that are chosen next.
  work.options = { ...reader.choices.values, observed_until: until, time_unit: unit };
  work.pictures?.abort();
  work.pictures = new AbortController();
  work.types = new Types(fleet, work.typed, work.pictures.signal);
  const limits = JSON.stringify([
    fleet.periods,
    fleet.first_year ?? until,
    fleet.budget,
    fleet.max_replacements,
  ]);
  if (work.limits !== limits) Object.assign(work, { limits, budget: new Budget(fleet, until) });
  fill(byId("types"), work.types.node);
  reopen("costs");
  steps.show("costs");
}

/** The call for a plan with what `form` holds; or undefined, with its faults marked. */
function planCall(form, quiet) {
  const faults = [];
  const { costs, models, units, year } = work.types.read(faults);
  const { options, limits } = work.budget.read(faults, year);
  clearFaults(form);
  showFaults(form, faults, quiet);
  if (faults.length) return undefined;
  const base = Object.keys(units).length ? { ...limits, measured_in: units } : limits;
  return {
    path: `plan?${query({ ...work.options, ...options })}`,
    sent: upload(work.file, { costs, models, base }),
  };
}

function downloadButton({ path, sent }, job, signal) {
  const place = el("div");
  const name = `${work.file.name.replace(/\.\w+$/, "")}-plan.xlsx`;
  const download = async () => {
    if (start.ariaDisabled === "true") return;
    start.ariaDisabled = true;
    fill(place, el("progress", { "aria-label": "Making the workbook" }));
    try {
      const workbook = await askForWorkbook(path, sent, job, place, signal);
      if (!signal.aborted) save(workbook, name);
      fill(place);
    } catch (error) {
      fill(place, problemView(error));
    }
    start.ariaDisabled = false;
  };
  const start = button("Download the workbook", download, { class: "primary" });
  return el(
    "div",
    { class: "download" },
    start,
    hint("The schedule by year, every asset, and the figures above."),
    place,
  );
}

function plan(asked, quiet) {
  panel.present(
    async (place, signal) => {
      if (quiet) await pause(TYPING_MS);
      signal.throwIfAborted();
      const { answer, job } = await ask(asked.path, asked.sent, place, signal);
      const { first } = work;
      work.first ??= answer;
      return planView(answer, {
        first,
        download: downloadButton(asked, job, signal),
        isSample: work.file.isSample,
        agesCountTo: work.options.observed_until,
        reword: (message) => work.reader.reword(message),
      });
    },
    { quiet },
  );
}

function confirmCosts(event) {
  event.preventDefault();
  const asked = planCall(byId("costs-step"), false);
  if (!asked) return;
  work.first = undefined;
  steps.show("plan");
  plan(asked, false);
}

function changeBudget() {
  const asked = planCall(byId("budget-card"), true);
  if (asked) plan(asked, true);
  else
    panel.say(
      "The budget is not complete",
      hint("Correct what is marked in red, and the plan will follow."),
    );
}

/** The budget is set in one step and tried in the next, with the same fields. */
function placeBudget(step) {
  if (step === "costs" || step === "plan")
    fill(byId(step === "costs" ? "first-budget" : "next-budget"), work.budget.node);
}

export const takeWorkbook = picker.take;

export function setUpFleet() {
  steps = new Steps(placeBudget);
  fill(byId("fleet-file"), picker.node);
  byId("plan-step").append(panel.node);
  byId("confirm-columns").addEventListener("click", confirmColumns);
  byId("costs-step").addEventListener("submit", confirmCosts);
  byId("costs-step").addEventListener("input", () => reopen("costs"));
  byId("budget-card").addEventListener("input", changeBudget);
  byId("budget-card").addEventListener("submit", (event) => event.preventDefault());
  steps.show("file");
}
