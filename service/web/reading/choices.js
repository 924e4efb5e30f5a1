// The options that the user has chosen for reading one file.

import { variants } from "../schema.js";
import { partOf, SHEET_OPTIONS } from "./names.js";

const namesOne = (name) => name === "ignore" || partOf(name);
const namesSheet = (name) => Object.values(SHEET_OPTIONS).includes(name);

export class Choices {
  /** `schema` has the route's options, `values` those chosen, and `changed` is told of each change. */
  constructor(schema, values, changed) {
    Object.assign(this, { schemas: schema.properties, values, changed });
  }

  shapeOf(name) {
    return variants(this.schemas[name])[0];
  }

  set(name, value) {
    this.#put(name, value);
    this.changed();
  }

  /** Add to a list, or else set. A column or a sheet that gets one use loses any other. */
  choose(name, value) {
    const isRival = [namesOne, namesSheet].find((test) => test(name));
    for (const other of Object.keys(this.values))
      if (isRival?.(other)) this.#withdraw(other, value);
    this.set(
      name,
      this.shapeOf(name).type === "array" ? [...(this.values[name] ?? []), value] : value,
    );
  }

  undo(name, value) {
    this.#withdraw(name, value);
    this.changed();
  }

  #withdraw(name, value) {
    const now = this.values[name];
    if (Array.isArray(now))
      this.#put(
        name,
        now.filter((each) => each !== value),
      );
    else if (now === value) this.#put(name, undefined);
  }

  #put(name, value) {
    if (value == null || value.length === 0) delete this.values[name];
    else this.values[name] = value;
  }
}
