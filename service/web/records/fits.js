// The answer of any fit: what is said of all the records, and then of each group.

import { asJson, button, el, folded, hint, notices } from "../dom.js";
import { unitsOf } from "../units.js";
import { count, number } from "../words.js";
import { lifetimeView } from "./lifetime.js";
import { shocksView } from "./shocks.js";
import { wearView } from "./wear.js";

const VIEWS = { lifetime: lifetimeView, shocks: shocksView, degradation: wearView };

const account = ({ rows, rows_used: used, ignored_columns: ignored, notes }) =>
  hint(
    [
      `Read ${number(used)} of ${count(rows, "row")}.`,
      ignored.length && `Not used: ${ignored.join(", ")}.`,
      ...notes,
    ]
      .filter(Boolean)
      .join(" "),
  );

const onward = (useBest, text) => el("p", {}, button(text, useBest, { class: "primary" }));

/** `use(model)` takes a model that has only what was fitted, and `reword` is for messages about the file. */
export function fitsView(kind, answer, { use, reword }, signal) {
  const units = unitsOf(answer.measured_in);
  const viewOf = (part) =>
    VIEWS[kind]({ ...part, measured_in: answer.measured_in }, units, use, signal);
  const groups = Object.entries(answer.groups ?? {}).map(([name, group]) => {
    const { headline, useBest, detail } = viewOf(group);
    const warned = group.warnings.length ? ` (${count(group.warnings.length, "warning")})` : "";
    return folded([el("strong", {}, name), `: ${headline}${warned}`], () => [
      notices(group.warnings),
      onward(useBest, `Find the best policy for ${name}`),
      detail(),
    ]);
  });
  const unfitted = Object.entries(answer.groups_not_fitted ?? {}).map(([name, why]) => ({
    message: `${name} was not fitted. ${why}`,
  }));
  const hasGroups = groups.length + unfitted.length > 0;
  const { headline, useBest, detail } = viewOf(answer);
  return {
    headline,
    detail: [
      notices(answer.warnings.map(({ message }) => ({ message: reword(message) }))),
      hasGroups && [
        el("h3", {}, "Each group on its own"),
        el("div", { class: "groups" }, groups),
        notices(unfitted),
        el("h3", {}, "All groups together"),
      ],
      onward(useBest, "Find the best policy at my costs"),
      detail(),
      answer.table && account(answer.table),
      asJson(answer),
    ],
  };
}
