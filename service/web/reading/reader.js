// How a file is read: its preview, kept up to date with the user's corrections.

import { call, query, upload } from "../api.js";
import { button, el, fill, folded, hint, labelledField, select } from "../dom.js";
import { form } from "../form/form.js";
import { problemView } from "../problems.js";
import { querySchema } from "../schema.js";
import { Choices } from "./choices.js";
import { choiceName, optionName, partOf, SHEET_OPTIONS } from "./names.js";
import { mentions, questionsView, reworded } from "./questions.js";
import { sheetsView } from "./sheets.js";

const NOT_FOR_READING = [
  "format",
  "table",
  "model",
  "base",
  "known",
  "at",
  "money_unit",
  "damage_unit",
];
// Their fields are made once, since a date changes many times while it is being typed.
const STANDING = {
  observed_from: "Leave it empty only if every failure since the first installation is on record.",
  observed_until: "Usually the day of the export. Ages count to it.",
  time_unit: null,
};

export class Reader {
  #latest = new AbortController();
  #standing = new Map();
  #shown = { sheets: [] };
  #parts = {
    status: el("div", { role: "status" }),
    questions: el("div"),
    sheets: el("div"),
    chosen: el("div"),
    more: el("div"),
  };

  /**
   * `leftOut` are the route's options that the page sets in other ways, and `asks` picks the
   * questions to show. `onchange` is told at once of each change, and `onpreview` of its preview.
   */
  constructor(route, file, options, { leftOut = [], asks = () => true, onchange, onpreview }) {
    Object.assign(this, { route, file, asks, onchange, onpreview });
    this.choices = new Choices(querySchema(route, [...NOT_FOR_READING, ...leftOut]), options, () =>
      this.refresh(),
    );
    for (const name of Object.keys(STANDING).filter((name) => name in this.choices.schemas)) {
      this.#standing.set(
        name,
        labelledField(optionName(name), this.#control(name), STANDING[name], { hidden: true }),
      );
    }
    const { status, questions, sheets, chosen, more } = this.#parts;
    this.node = el(
      "div",
      { class: "reading", tabindex: -1 },
      el(
        "div",
        { class: "file-name" },
        el("strong", {}, file.name),
        file.isSample && hint("A synthetic sample"),
        status,
      ),
      questions,
      el("div", { class: "standing" }, [...this.#standing.values()]),
      sheets,
      chosen,
      more,
    );
  }

  /** Ask for the preview of the present options. `settled` then gives it, or undefined if it fails. */
  refresh() {
    this.close();
    this.#latest = new AbortController();
    this.onchange();
    this.settled = this.#read(this.#latest.signal);
  }

  close() {
    this.#latest.abort();
  }

  /** A message about the file, with each option called what its control is. */
  reword(message) {
    return reworded(message, this.choices, this.#shown);
  }

  async #read(signal) {
    fill(this.#parts.status, el("progress", { "aria-label": "Reading the file" }));
    let preview;
    try {
      // Options that are chosen together make one call.
      await Promise.resolve();
      signal.throwIfAborted();
      const path = `tables/preview?${query({ for: this.route, ...this.choices.values })}`;
      preview = await (await call(path, { ...upload(this.file), signal })).json();
    } catch (error) {
      if (!signal.aborted)
        fill(
          this.#parts.questions,
          problemView(error),
          button("Try again", () => this.refresh()),
        );
    }
    if (signal.aborted) return undefined;
    const focused = this.node.contains(document.activeElement) && document.activeElement;
    fill(this.#parts.status);
    this.#showChosen();
    if (preview) this.#show(preview);
    if (focused && !focused.isConnected) {
      const again = [...this.node.querySelectorAll("[data-focus]")].find(
        (each) => each.dataset.focus === focused.dataset.focus,
      );
      (again ?? this.node).focus({ preventScroll: true });
    }
    this.onpreview?.(preview);
    return preview;
  }

  #show(preview) {
    this.#shown = preview;
    const { choices } = this;
    const open = preview.questions.filter((question) => this.asks(question, preview));
    // Settling one refusal often settles the next.
    const refusal = open.find(({ code }) => code === "refusal");
    const questions = open.filter((each) => each.code !== "refusal" || each === refusal);
    fill(
      this.#parts.questions,
      questionsView(questions, choices, preview, [...this.#standing.keys()]),
    );
    fill(this.#parts.sheets, sheetsView(preview.sheets, choices));
    const hasDates = preview.sheets.some(
      ({ role, columns }) => role && columns.some(({ kind }) => kind === "date"),
    );
    for (const [name, field] of this.#standing) {
      const value = choices.values[name] ?? preview.options[name];
      field.hidden = !(
        hasDates ||
        value ||
        questions.some(({ message }) => mentions(message, name))
      );
      const control = field.querySelector("input, select");
      if (control !== document.activeElement) control.value = value ?? "";
    }
    if (!this.#parts.more.contains(document.activeElement))
      fill(this.#parts.more, this.#otherOptions());
  }

  #control(name) {
    const { choices } = this;
    const units = choices.shapeOf(name).enum;
    // A year that is half typed is no date yet.
    const onchange = ({ target }) =>
      target.value.startsWith("0") || choices.set(name, target.value);
    return units
      ? select([["", "The file's own unit"], ...units.map((unit) => [unit, unit])], "", {
          onchange,
        })
      : el("input", { type: "date", max: "9999-12-31", onchange });
  }

  #showChosen() {
    const chosen = Object.entries(this.choices.values)
      .filter(([name]) => !this.#standing.has(name))
      .flatMap(([name, values]) =>
        [values].flat().map((value) => {
          const text = choiceName(name, value);
          return button(`${text} ✕`, () => this.choices.undo(name, value), {
            class: "chip",
            "aria-label": `Undo ${text}`,
          });
        }),
      );
    fill(
      this.#parts.chosen,
      chosen.length > 0 && el("div", { class: "chips" }, hint("Your choices"), chosen),
    );
  }

  /** The options that have no control above. */
  #otherOptions() {
    const { schemas, values } = this.choices;
    const isOther = (name) =>
      !(
        partOf(name) ||
        name in STANDING ||
        ["ignore", ...Object.values(SHEET_OPTIONS)].includes(name)
      );
    const part = (whole) =>
      Object.fromEntries(Object.entries(whole).filter(([name]) => isOther(name)));
    return folded("More ways to read the file", () => {
      const [properties, draft] = [part(schemas), structuredClone(part(values))];
      const onsubmit = (event) => {
        event.preventDefault();
        for (const name of Object.keys(properties)) delete values[name];
        Object.assign(values, draft);
        this.refresh();
      };
      return el(
        "form",
        { onsubmit },
        form({ type: "object", properties, unfolded: true }, draft),
        el("p", {}, el("button", {}, "Apply these")),
      );
    });
  }
}
