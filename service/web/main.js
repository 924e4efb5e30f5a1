// Starts the workbench, and shows the view that the address names.

import { byId, fill } from "./dom.js";
import { exploreFit, setUpExplore } from "./explore/view.js";
import { acceptDrops } from "./files.js";
import { setUpFleet, takeWorkbook } from "./fleet/view.js";
import { problemView } from "./problems.js";
import { setUpRecords, takeRecords } from "./records/view.js";
import { loadSpecification } from "./schema.js";

const views = [...document.querySelectorAll("[data-view]")];
const current = () => views.find((view) => `#${view.dataset.view}` === location.hash) ?? views[0];

function show() {
  const shown = current();
  for (const view of views) view.hidden = view !== shown;
  for (const link of document.querySelectorAll("header nav a")) {
    link.ariaCurrent = link.hash === location.hash ? "page" : null;
  }
  return shown;
}

function arrive() {
  show().querySelector("h1").focus({ preventScroll: true });
  scrollTo(0, 0);
}

function go(name) {
  if (current().dataset.view === name) return;
  history.pushState(null, "", `#${name}`);
  arrive();
}

addEventListener("hashchange", arrive);
show();
try {
  await loadSpecification();
  setUpFleet();
  setUpExplore();
  setUpRecords((model, units) => {
    go("explore");
    exploreFit(model, units);
  });
  acceptDrops((file) => {
    const isRecords = ["records", "explore"].includes(current().dataset.view);
    go(isRecords ? "records" : "fleet");
    (isRecords ? takeRecords : takeWorkbook)(file);
  });
  byId("loading").remove();
} catch (error) {
  fill(byId("loading"), problemView(error));
}
