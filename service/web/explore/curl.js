// The request as a command for a POSIX shell.

import { apiKey } from "../api.js";
import { byId } from "../dom.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function command(route, body) {
  return [
    `curl -s ${quoted(new URL(`v1/${route}`, location.origin + location.pathname).href)}`,
    apiKey() && '-H "Authorization: Bearer $SHOCKWISE_API_KEY"',
    "-H 'Content-Type: application/json' -H 'Prefer: wait=60'",
    `--data-raw ${quoted(body)}`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
}

export async function copyAsCurl(route, body) {
  const shown = byId("curl");
  shown.textContent = command(route, body);
  shown.hidden = false;
  try {
    await navigator.clipboard.writeText(shown.textContent);
    byId("copied").textContent = "Copied";
  } catch {
    // Browsers keep the clipboard from pages on plain HTTP.
    shown.focus();
    getSelection().selectAllChildren(shown);
    byId("copied").textContent = "Selected below, ready to copy";
  }
}
