// The form that starts a job.

import { Problem, json } from "../api.js";
import { listModels } from "../catalog.js";
import { h, remark } from "../dom.js";
import { InputError, fileField, folded, grid, selectField, textField } from "../fields.js";
import { formFaults } from "../form-faults.js";
import { exact } from "../format.js";
import { publishedAt } from "../models/version.js";

export const PROMOTIONS = [
  { value: "if_better", label: "if better" },
  { value: "always", label: "always" },
  { value: "never", label: "never" },
];
const DEVICES = ["auto", "cpu", "cuda"].map((value) => ({ value, label: value }));

export function jobForm() {
  const text = (label, options) => textField(label, { parse: (typed) => typed, ...options });
  const model = selectField("Model", []);
  const name = text("Name of the new model");
  const dataset = selectField("Data set", []);
  const file = fileField("Claims file", "CSV, Parquet or .xlsx: the old claims and the new.");
  const sheet = text("Sheet", { blank: "automatic", hint: "of a workbook that has several" });
  const promote = selectField("Promote", PROMOTIONS);
  const device = selectField("Device", DEVICES);
  const target = text("Target column", { blank: "none" });
  const kind = text("Kind", { blank: "auto", hint: "such as glm, mdn or drn" });
  const others = textField("Other settings", {
    parse: parseSettings,
    blank: "none",
    hint: 'as JSON: {"family": "gamma", "features": ["age"]}',
  });
  for (const each of [model, name, dataset, file, others]) each.element.classList.add("wide");
  const fold = folded("Configuration", target, kind, others);
  fold.append(remark("Left empty, the champion's is used. Anything here replaces all of it."));

  const failure = h("div", {});
  const start = h("button", { class: "primary" }, "Start the job");
  const element = h(
    "form",
    { class: "card", novalidate: true, onsubmit, onchange: showWhatApplies },
    grid([model, name, dataset, file, sheet, promote, device]),
    fold,
    failure,
    h("div", { class: "submit" }, start),
  );
  const faults = formFaults(element, failure);

  function showWhatApplies() {
    name.element.hidden = model.read() !== null;
    file.element.hidden = sheet.element.hidden = dataset.read() !== null;
    fold.open ||= model.read() === null;
  }

  async function offerChoices(chosen) {
    const [models, { datasets }] = await Promise.all([listModels(), json("v1/datasets")]);
    const names = models.map((each) => ({ value: each.name, label: each.name }));
    model.offer([...names, { value: null, label: "A new model…" }]);
    const stored = datasets.map((each) => ({
      value: each.id,
      label: `${each.name}, ${exact(each.rows)} rows, ${publishedAt(each)}`,
    }));
    dataset.offer([{ value: null, label: "Upload a file…" }, ...stored], chosen);
    showWhatApplies();
  }

  function collect(take) {
    const named = { target: take("config.target", target), model: take("config.model", kind) };
    const given = Object.entries(named).filter(([, value]) => value !== undefined);
    const config = { ...take("config", others), ...Object.fromEntries(given) };
    const isNew = model.read() === null;
    return {
      upload: dataset.read() === null && take("file", file),
      model: take("model", isNew ? name : model),
      dataset: take("dataset", dataset),
      promote: take("promote", promote),
      device: take("device", device),
      config: isNew || Object.keys(config).length ? config : null,
    };
  }

  async function onsubmit(event) {
    event.preventDefault();
    start.disabled = true;
    try {
      const { upload, ...job } = faults.read(collect);
      if (model.read() === null) await checkIsNew(job.model);
      if (upload) job.dataset = await store(upload);
      location.hash = `#/jobs/${(await json("v1/jobs", job)).id}`;
    } catch (error) {
      faults.report(error);
    } finally {
      start.disabled = false;
    }
  }

  /** It becomes the chosen data set, so that correcting another field uploads no second copy. */
  async function store(upload) {
    const body = new FormData();
    body.append("file", upload);
    body.append("reading", JSON.stringify({ sheet: sheet.read() }));
    const { id } = await json("v1/datasets", body);
    file.control.value = "";
    await offerChoices(id);
    return id;
  }

  return { element, offerChoices };
}

/** To the API a name is a name, and one typed as new could replace a champion by accident. */
async function checkIsNew(name) {
  if (!(await listModels()).some((each) => each.name === name)) return;
  const message = "There is a model of this name. Choose it above, or give another name.";
  throw new Problem(message, [{ field: "model", message }]);
}

function parseSettings(typed) {
  let settings;
  try {
    settings = JSON.parse(typed);
  } catch (error) {
    throw new InputError(`This is not JSON: ${error.message}`);
  }
  if (settings?.constructor !== Object) throw new InputError("Give a JSON object, in { }.");
  return settings;
}
