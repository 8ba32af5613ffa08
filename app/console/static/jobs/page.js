// The jobs page: a form beside the latest jobs, or one job.

import { isAdmin, json } from "../api.js";
import { card, h, needsAdmin, remark, replace } from "../dom.js";
import { publishedAt, versionLink } from "../models/version.js";
import { table } from "../tables.js";
import { follow } from "./following.js";
import { jobForm } from "./form.js";
import { followJob, progressBar } from "./job.js";

export function jobsPage() {
  const element = h("div", {});
  const form = jobForm();

  async function show(id) {
    if (!(await isAdmin())) return replace(element, needsAdmin("Training, and seeing jobs,"));
    const box = h("div", { class: "output" });
    if (id) {
      replace(element, box);
      return followJob(box, id);
    }
    replace(element, h("div", { class: "stack" }, form.element, box));
    await form.offerChoices();
    await follow(box, { load: () => json("v1/jobs"), draw: jobList });
  }

  return { element, show };
}

function jobList({ jobs }) {
  if (!jobs.length) return card("Latest jobs", remark("There are no jobs yet."));
  return card(
    "Latest jobs",
    table("Jobs", jobs, [
      { title: "Job", cell: (job) => h("a", { href: `#/jobs/${job.id}` }, job.id.slice(0, 8)) },
      { title: "Model", text: true, cell: (job) => job.model },
      { title: "Data set", text: true, cell: (job) => job.dataset_name },
      { title: "State", text: true, cell: (job) => job.state },
      { title: "Outcome", text: true, cell: outcome },
      { title: "Submitted", cell: publishedAt },
    ]),
  );
}

function outcome(job) {
  if (job.version === null) {
    return job.waiting ?? job.error ?? (job.state === "running" && progressBar(job));
  }
  const link = versionLink({ name: job.model, version: job.version }, `Version ${job.version}`);
  return [link, job.promoted ? ", promoted" : ", not promoted"];
}
