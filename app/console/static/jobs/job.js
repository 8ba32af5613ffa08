// One job: where it stands, its verdict and its log.

import { json, modelPath } from "../api.js";
import { listModels } from "../catalog.js";
import { button, card, h, notice, remark, replace } from "../dom.js";
import { publishedAt, versionLink } from "../models/version.js";
import { headlines } from "../tables.js";
import { follow } from "./following.js";
import { PROMOTIONS } from "./form.js";
import { verdictCard } from "./verdict.js";

export function progressBar(job) {
  return h("progress", { max: 1, value: job.progress, "aria-label": "Progress" });
}

export async function followJob(box, id) {
  const path = `v1/jobs/${encodeURIComponent(id)}`;
  const isOver = (job) => !["queued", "running"].includes(job.state);
  // These are made once, so that a click, a scroll or an open fold outlives an update.
  const standing = h("div", {});
  const refusal = h("div", {});
  const log = h("ol", { class: "log", tabindex: 0, "aria-label": "Log" });
  const config = h("pre", {});
  const cancel = button("Cancel the job", async () => {
    if (!confirm("Cancel this job? It will publish nothing.")) return;
    await json(`${path}/cancel`, {}).then(
      () => replace(refusal),
      (error) => replace(refusal, notice("error", error.message)),
    );
  });

  async function load() {
    // In this order, so that a job that has ended has its last line.
    const job = await json(path);
    const { lines } = await json(`${path}/logs?after=${log.children.length}`);
    log.append(...lines.map(logLine));
    if (job.version) job.warnings = await warningsOnceServed(job);
    cancel.hidden = isOver(job);
    config.textContent ||= JSON.stringify(job.config, null, 2);
    return job;
  }

  await follow(standing, { load, isOver, draw: (job) => [summary(job), verdictCard(job)] });
  const fold = h("details", { class: "fold" }, h("summary", {}, "Configuration"), config);
  const actions = h("div", { class: "actions" }, cancel, h("a", { href: "#/jobs" }, "All jobs"));
  replace(box, standing, card("Log", log, fold, refusal, actions));
}

/** The server notices a new version a moment after its job ends. Until then its links would fail. */
async function warningsOnceServed({ model, version }) {
  for (let tries = 0; tries < 10; tries++) {
    const found = (await listModels()).find((each) => each.name === model);
    if (found?.versions.some((each) => each.version === version)) {
      return (await json(modelPath(`${model}@${version}`))).warnings;
    }
    await new Promise((resolve) => setTimeout(resolve, 250));
  }
}

function summary(job) {
  const published = { name: job.model, version: job.version };
  return card(
    `Job ${job.id}`,
    remark(`Submitted by ${job.created_by} at ${publishedAt(job)}, on ${job.dataset_name}.`),
    headlines(
      ["State", job.state, job.attempts > 1 && `attempt ${job.attempts}`],
      ["Model", job.version ? versionLink(published, `${job.model}@${job.version}`) : job.model],
      ["Promote", PROMOTIONS.find((each) => each.value === job.promote).label],
      ["Device", job.device],
    ),
    job.state === "running" && [progressBar(job), remark(job.activity)],
    job.waiting && notice("warning", job.waiting),
    job.error && notice("error", job.error),
    job.warnings?.map((each) => notice("warning", each.message)),
    job.decision && h("p", {}, job.decision),
    job.version &&
      h(
        "div",
        { class: "actions" },
        versionLink(published, "Check the fit"),
        versionLink(published, "Quote with it", "quote"),
        h("a", { href: "#/treaty" }, "Price a treaty"),
      ),
  );
}

function logLine({ time, message }) {
  const clock = `${new Date(time).toISOString().slice(11, 19)} UTC`;
  return h("li", {}, h("time", { datetime: time }, clock), " ", message);
}
