// Calls to the service. Paths are relative, so the page works under a proxy's prefix.

import { byId } from "./dom.js";

/** An RFC 9457 problem, or a failure to get any answer. */
export class Problem extends Error {
  constructor({ title, detail, errors, status }) {
    super(detail ?? "");
    Object.assign(this, { title, status, errors: errors ?? [] });
  }
}

export const apiKey = () => byId("key").value.trim();

/** A query string. A list repeats its name, and what is not set is left out. */
export const query = (options) =>
  new URLSearchParams(
    Object.entries(options).flatMap(([name, value]) =>
      [value ?? []].flat().map((each) => [name, each]),
    ),
  );

/** A file, with the documents that go with it, as the body of a call. */
export function upload(file, documents = {}) {
  const body = new FormData();
  body.append("file", new Blob([file.bytes]), file.name);
  for (const [name, value] of Object.entries(documents)) {
    if (Object.keys(value).length) body.append(name, JSON.stringify(value));
  }
  return { body };
}

export async function call(path, options = {}) {
  const { method = "POST", body, signal } = options;
  const headers = typeof body === "string" ? { "Content-Type": "application/json" } : {};
  if (/[^ -~]/.test(apiKey())) {
    throw new Problem({ title: "The API key has a character that a key cannot hold" });
  }
  if (apiKey()) headers.Authorization = `Bearer ${apiKey()}`;
  let reply;
  try {
    reply = await fetch(`v1/${path}`, { method, body, headers, signal });
  } catch {
    signal?.throwIfAborted();
    throw new Problem({ title: "The service did not answer", detail: "Check that it is running." });
  }
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  throw new Problem({
    title: `The service answered ${reply.status}`,
    status: reply.status,
    ...problem,
  });
}
