// Taking files from the user, and giving them one.

import { button, el, fill, newId } from "./dom.js";
import { problemView } from "./problems.js";

/** A file's bytes are read once, so that every answer is of the same contents. */
async function opened(file, isSample = false) {
  const bytes = await file.arrayBuffer().catch(() => {
    throw new Error(`${file.name} could not be read. Choose it again.`);
  });
  return { name: file.name, bytes, isSample };
}

async function sample(path) {
  const reply = await fetch(`web/samples/${path}`);
  if (!reply.ok) throw new Error(`The sample could not be loaded (${reply.status}).`);
  return opened(new File([await reply.blob()], path.split("/").pop()), true);
}

/** `sampleOf()` gives {path, options}. `onfile` gets {name, bytes, isSample} and those options. */
export function filePicker(invitation, sampleOf, onfile) {
  const trouble = el("div");
  let latest;
  const take = async (opening, options = {}) => {
    latest = opening;
    fill(trouble);
    try {
      const file = await opening;
      if (latest === opening) onfile(file, structuredClone(options));
    } catch (error) {
      fill(trouble, problemView(error));
    }
  };
  const onchange = async () => {
    if (input.files.length) await take(opened(input.files[0]));
    // The same file may be chosen again, once it has been corrected.
    input.value = "";
  };
  const input = el("input", { type: "file", class: "unseen", id: newId(), onchange });
  const trySample = () => take(sample(sampleOf().path), sampleOf().options);
  const node = el(
    "div",
    {},
    el(
      "div",
      { class: "drop" },
      el("p", {}, invitation),
      el(
        "div",
        { class: "buttons" },
        input,
        el("label", { for: input.id, class: "button primary" }, "Choose a file"),
        button("Try a synthetic sample", trySample),
      ),
    ),
    trouble,
  );
  return { node, take: (file) => take(opened(file)) };
}

/** A file dropped anywhere is taken: a near miss would otherwise leave the page. */
export function acceptDrops(take) {
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
      if (name === "drop" && event.dataTransfer.files.length) take(event.dataTransfer.files[0]);
    });
  }
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
