// Putting a problem's errors beside the fields that they point to.

import { el, newId, prose } from "../dom.js";

export function clearFaults(root) {
  for (const fault of root.querySelectorAll(".fault")) fault.remove();
  for (const control of root.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-errormessage");
  }
}

// A pointer to an entry of a list, or into the JSON editor, lands on what holds it.
function nearest(root, pointer) {
  return [...root.querySelectorAll("[data-pointer]")]
    .filter((node) => !node.hidden && `${pointer}/`.startsWith(`${node.dataset.pointer}/`))
    .sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length)[0];
}

/** Mark the fields, and unless that is to be `quiet`, move to the first. */
export function showFaults(root, errors, quiet = false) {
  let first;
  for (const { pointer, message } of errors) {
    const place = nearest(root, pointer);
    if (!place) continue;
    const exact = place.dataset.pointer === pointer;
    const fault = el(
      "p",
      { class: "fault", id: newId() },
      !exact && `${pointer}: `,
      prose(message),
    );
    const control = place.querySelector("input, select, textarea");
    if (place.matches("fieldset")) place.querySelector("legend").after(fault);
    else control.after(fault);
    control?.setAttribute("aria-invalid", "true");
    control?.setAttribute("aria-errormessage", fault.id);
    for (let node = place; (node = node.parentElement.closest("details"));) node.open = true;
    first ??= control;
  }
  if (!quiet) first?.focus();
  return Boolean(first);
}
