// What the parts of a table, and the options for reading it, are called on the page.

import { label } from "../words.js";

const PARTS = {
  unit: "Asset ID",
  group: "Type or group",
  site: "Site",
  installed: "Install date",
  time: "Age or date",
  failure_date: "Failure date",
  end_date: "Removal date",
  failed: "Whether it failed",
  censored: "Whether it survived",
  mode: "Failure mode",
  covariate: "Condition (covariate)",
  event: "Kind of event",
  component: "Part of the asset",
  entry: "Age when first observed",
  start: "Start of observation",
  end: "End of observation",
  count: "Number of units",
  cost: "Cost of the order",
  survivor_time: "Age of a survivor",
  failures: "Number that failed",
  survivors: "Number that survived",
  at_risk: "Number at risk",
  level: "Reading",
  nominal: "Reading when new",
  "costs.preventive": "Planned cost",
  "costs.failure": "Failure cost",
  period: "Year or period",
  max_replacements: "Most replacements",
};

const OPTIONS = {
  observed_from: "Records begin on",
  observed_until: "Records end on",
  time_unit: "Count ages in",
  installed_at: "Every unit was new at",
  sheet: "Sheet of records",
  register_sheet: "Sheet of assets",
  costs_sheet: "Sheet of costs",
  budget_sheet: "Sheet of budgets",
  ignore: "Leave out",
  ignore_rows: "Rows to leave out",
  keep_rows: "Rows to keep",
  where: "Only rows with",
  layout: "Each row is",
  failed_values: "Values that mean a failure",
  replaced_values: "Values that mean a replacement",
  covariate_columns: "Conditions (covariates)",
  decimal: "Decimal mark",
};

const VALUES = {
  lives: "one unit's life",
  history: "a work order or other event",
  dmy: "day, month, year",
  mdy: "month, day, year",
  ymd: "year, month, day",
  true: "yes",
  false: "no",
};

export const SHEET_OPTIONS = {
  register: "register_sheet",
  records: "sheet",
  costs: "costs_sheet",
  budget: "budget_sheet",
};

/** The part that an option such as time_column gives to a column, if it is such an option. */
export const partOf = (option) => option.match(/^(.*)_columns?$/)?.[1];

export const partName = (part) => PARTS[part] ?? label(part.replaceAll(".", " "));
export const partOrder = (part) => [...Object.keys(PARTS), part].indexOf(part);
export const optionName = (name) =>
  OPTIONS[name] ?? (partOf(name) ? partName(partOf(name)) : label(name));
export const valueName = (value) => (Object.hasOwn(VALUES, value) ? VALUES[value] : String(value));
export const choiceName = (name, value) => `${optionName(name)}: ${valueName(value)}`;

/** What names a column in an option. */
export const columnKey = (column) => column.name || String(column.number);
