// Getting an answer that may come as a job, with a progress bar and a way to cancel.

import { call, Problem } from "./api.js";
import { button, el, fill } from "./dom.js";
import { number, percent } from "./words.js";

const POLL_MS = 400;
// A restart of the service does not lose a job, so polls may fail for a while.
const MAX_FAILED_POLLS = 75;

export class Cancelled extends Error {}

/**
 * POST, and give {answer}, with the `job` that found it if there was one.
 * Progress shows in `place`, and `signal` cancels any job.
 */
export async function ask(path, options, place, signal) {
  // The submission is never aborted: only its reply names the job to cancel.
  const reply = await call(path, options);
  const body = await reply.json();
  const outcome = reply.status === 202 ? await follow(body, place, signal) : { answer: body };
  signal.throwIfAborted();
  return outcome;
}

/** The same answer as a workbook: from its `job`, or else by asking again. */
export async function askForWorkbook(path, options, job, place, signal) {
  if (!job) {
    const reply = await call(`${path}&format=xlsx`, options);
    if (reply.status !== 202) return reply.blob();
    ({ job } = await follow(await reply.json(), place, signal));
  }
  return (await call(`${job}?format=xlsx`, { method: "GET", signal })).blob();
}

export const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

async function follow(job, place, signal) {
  const path = `jobs/${encodeURIComponent(job.id)}`;
  const bar = el("progress", { max: 1, "aria-label": "Progress of the job" });
  const state = el("p", { class: "hint", "aria-live": "off" });
  const trouble = el("p", { class: "notice" });
  // A 409 means that the job ended first, which the next poll shows.
  const cancel = () =>
    call(`${path}/cancel`).catch((problem) => {
      if (problem.status !== 409) trouble.textContent = `It was not cancelled: ${problem.title}.`;
    });
  const view = el("div", { class: "job" }, bar, button("Cancel", cancel), state, trouble);
  if (!signal.aborted) fill(place, view);
  let failures = 0;
  while (job.status === "queued" || job.status === "running") {
    if (signal.aborted) {
      await cancel();
      signal.throwIfAborted();
    }
    const { fraction, estimate } = job.progress ?? {};
    if (fraction != null) bar.value = fraction;
    state.textContent = [
      `The job is ${job.status}`,
      fraction != null && `${percent(fraction)} done`,
      estimate != null && `a cost rate of about ${number(estimate)} so far`,
      failures && "waiting for the service",
    ]
      .filter(Boolean)
      .join(" · ");
    await pause(POLL_MS);
    try {
      job = await (await call(path, { method: "GET" })).json();
      failures = 0;
    } catch (problem) {
      if (problem.status < 500 && problem.status !== 429) throw problem;
      if (++failures > MAX_FAILED_POLLS) throw problem;
    }
  }
  if (job.status === "cancelled") throw new Cancelled("The job was cancelled.");
  if (job.status === "failed") throw new Problem(job.error);
  return { answer: job.result, job: path };
}
