// A field for an amount, which is checked on the page because it goes into no one field of a request.

import { el, labelledField, newId } from "../dom.js";

const PLAIN = /^(\d+\.?\d*|\.\d+)$/;
const GROUPED = /^[1-9]\d{0,2}([, \u00a0\u202f]\d{3})+(\.\d*)?$/;
// Much of the world writes 250 thousand so.
const DOUBTFUL = /^[1-9]\d{0,2}\.\d\d0$/;

function faultIn(text, value, { optional, whole, least = 0, most = Infinity, positive }) {
  if (!text) return !optional && "Enter this figure.";
  if (!Number.isFinite(value) || DOUBTFUL.test(text))
    return "Write a number such as 250,000 or 2.5.";
  if (whole && !Number.isInteger(value)) return "Enter a whole number.";
  if (positive && value === 0) return "Enter a number above 0.";
  return (value < least || value > most) && `Enter a number from ${least} to ${most}.`;
}

export class Amount {
  #pointer = `/${newId()}`;

  /** `rules` may have optional, whole, least, most and positive; `isYear`, `help` and `placeholder`. */
  constructor(name, value, rules = {}) {
    this.rules = rules;
    this.input = el("input", {
      inputmode: "decimal",
      autocomplete: "off",
      class: "amount",
      placeholder: rules.placeholder,
    });
    this.node = labelledField(name, this.input, rules.help, { "data-pointer": this.#pointer });
    this.value = value;
    this.input.addEventListener("blur", () => {
      // Writing it back shows how it was understood.
      const understood = this.value;
      if (understood != null) this.value = understood;
    });
  }

  set value(value) {
    this.input.value =
      value?.toLocaleString("en", {
        maximumSignificantDigits: 15,
        useGrouping: !this.rules.isYear,
      }) ?? "";
  }

  /** Null if it is empty or at fault. */
  get value() {
    return this.read([]);
  }

  /** The same, and any fault is added to `faults`. */
  read(faults, rules = {}) {
    const text = this.input.value.trim();
    const value =
      PLAIN.test(text) || GROUPED.test(text) ? Number(text.replace(/[^\d.]/g, "")) : NaN;
    const message = faultIn(text, value, { ...this.rules, ...rules });
    if (message) faults.push({ pointer: this.#pointer, message });
    return message || !text ? null : value;
  }
}
