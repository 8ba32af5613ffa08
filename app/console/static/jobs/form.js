// The form that starts a job: a file, what its columns hold, and the model that it is for.

import { Problem, json, request } from "../api.js";
import { listModels } from "../catalog.js";
import { h, notice, remark, replace } from "../dom.js";
import * as fields from "../fields.js";
import { datasetChoices, previewTable, readingFields, uploadOf } from "../file-fields.js";
import { formFaults } from "../form-faults.js";
import { parseAmount } from "../notation.js";
import { takeAll } from "../pricing-form.js";
import { LABELS } from "../wording.js";
import { trainingSettings } from "./settings.js";

const { InputError, checkField, fileField, folded, grid, selectField, textField } = fields;

export const PROMOTIONS = [
  { value: "if_better", label: "if better" },
  { value: "always", label: "always" },
  { value: "never", label: "never" },
];
const DEVICES = ["auto", "cpu", "cuda"].map((value) => ({ value, label: value }));

export function jobForm() {
  const model = selectField("Model", []);
  const name = textField("Name of the new model", { parse: String });
  const inherit = checkField("Use the champion's settings", { checked: true });
  const dataset = selectField("Data set", []);
  const file = fileField("Claims file", "CSV, Parquet or .xlsx. To retrain, the old claims too.");
  const reading = readingFields();
  const promote = selectField("Promote", PROMOTIONS);
  const device = selectField("Device", DEVICES);
  const kind = textField(LABELS.model, { parse: String, blank: "auto", hint: "Or glm, mdn, drn…" });
  const bootstrap = textField("Bootstrap", {
    parse: parseAmount,
    blank: "none",
    hint: "19 or more refits, for ranges. auto needs none",
  });
  const others = textField("Other settings", {
    parse: parseSettings,
    blank: "none",
    hint: 'For experts, as JSON: {"seed": 1}',
  });
  for (const each of [dataset, file, others]) each.element.classList.add("double");
  const readingFold = folded("Reading the file", ...Object.values(reading));
  const firstRows = h("div", { class: "preview" });
  const findings = h("div", { "aria-live": "polite" });
  const pickers = h("div", { onchange: (event) => settingsChanged(event) });
  const configuration = h("div", {}, findings, pickers);

  /** The pickers for the chosen data set, once it has been looked at. */
  let settings = null;
  let suggested = null;
  /** The last upload, until a job uses it. Reading the file in another way replaces it. */
  let unused = null;
  let looks = 0;
  let working = Promise.resolve();

  const failure = h("div", {});
  const start = h("button", { class: "primary" }, "Start the job");
  const element = h(
    "form",
    { class: "card", novalidate: true, onsubmit, onchange: showWhatApplies },
    h("h2", {}, "Train a model"),
    grid([model, name, inherit]),
    h("fieldset", {}, h("legend", {}, "Claims"), grid([dataset, file]), firstRows),
    readingFold,
    configuration,
    folded("The fit", kind, bootstrap, promote, device, others),
    failure,
    h("div", { class: "submit" }, start),
  );
  const faults = formFaults(element, failure);
  const isNew = () => model.read() === null;
  const isInherited = () => !isNew() && inherit.read();

  function showWhatApplies() {
    name.element.hidden = !isNew();
    inherit.element.hidden = isNew();
    readingFold.hidden = dataset.read() !== null && dataset.read() !== unused;
    configuration.hidden = isInherited();
    for (const each of [kind, bootstrap, others]) each.element.hidden = isInherited();
  }

  async function offerChoices(chosen) {
    const [models, { datasets }] = await Promise.all([listModels(), json("v1/datasets")]);
    const names = models.map((each) => ({ value: each.name, label: each.name }));
    model.offer([{ value: null, label: "A new model…" }, ...names]);
    dataset.offer([{ value: null, label: "Upload a file…" }, ...datasetChoices(datasets)], chosen);
    showWhatApplies();
  }

  /** One step at a time, so that a job never starts from the file or the pickers before. */
  function queue(step) {
    working = working.then(step).catch((error) => faults.report(error));
  }

  function preview(config) {
    return json(`v1/datasets/${dataset.read()}/preview`, { config });
  }

  async function store() {
    if (!file.control.files.length) return;
    dataset.restore(null);
    await suggest();
    const upload = faults.read((take) =>
      uploadOf(take("file", file), "reading", takeAll(take, reading)),
    );
    replace(firstRows, remark("Reading the file…"));
    const { id } = await json("v1/datasets", upload).finally(() => replace(firstRows));
    if (unused) await request(`v1/datasets/${unused}`, undefined, "DELETE").catch(() => null);
    unused = id;
    await offerChoices(id);
    await suggest();
  }

  async function suggest(given = {}) {
    looks += 1;
    settings = null;
    if (!given.target) for (const box of [firstRows, findings, pickers]) replace(box);
    if (dataset.read() === null) return;
    const found = await preview(given);
    suggested = found.suggestion;
    settings = trainingSettings(found, given);
    replace(firstRows, previewTable(found));
    replace(pickers, settings.element);
    showFindings(suggested.row, suggested.reasons, suggested.cautions);
  }

  function showFindings(row, reasons, cautions) {
    replace(
      findings,
      notice("info", h("p", {}, h("strong", {}, row)), remark(reasons.join(" "))),
      cautions.map((each) => notice("warning", each)),
    );
  }

  async function settingsChanged({ target }) {
    if (target === settings?.target.control && settings.target.saved()) {
      // Every other suggestion was made for the amounts in another column.
      const given = { target: settings.target.read() };
      return queue(() => suggest(given).then(() => settings?.target.control.focus()));
    }
    const mine = ++looks;
    try {
      const { suggestion } = await preview(settings.rowSettings((_, field) => field.read()));
      const { trend, features, ...unheeded } = suggestion.settings;
      const doubts = Object.keys(unheeded).length ? [suggestion.reasons.join(" ")] : [];
      const reasons = suggestion.row_as_given === suggested.row ? suggested.reasons : [];
      if (mine !== looks) return;
      showFindings(suggestion.row_as_given, reasons, [...doubts, ...suggestion.cautions]);
    } catch {
      // A half-filled form is no mistake yet, and starting the job reports it.
      if (mine === looks) replace(findings);
    }
  }

  function collect(take) {
    take("file", settings ? { ...file, read: () => null } : { ...file, read: unread });
    return {
      model: take("model", isNew() ? name : model),
      dataset: take("dataset", dataset),
      promote: take("promote", promote),
      device: take("device", device),
      config: isInherited()
        ? null
        : {
            ...settings?.collect(take),
            model: take("config.model", kind),
            bootstrap: take("config.bootstrap", bootstrap),
            ...take("config", others),
          },
    };
  }

  async function onsubmit(event) {
    event.preventDefault();
    start.disabled = true;
    try {
      await working;
      const job = faults.read(collect);
      if (isNew()) await checkIsNew(job.model);
      const { id } = await json("v1/jobs", job);
      [unused, file.control.value] = [null, ""];
      location.hash = `#/jobs/${id}`;
    } catch (error) {
      faults.report(error);
    } finally {
      start.disabled = false;
    }
  }

  for (const each of [file, ...Object.values(reading)]) {
    each.control.addEventListener("change", () => queue(store));
  }
  dataset.control.addEventListener("change", () => {
    file.control.value = "";
    queue(suggest);
  });
  return { element, offerChoices };
}

function unread() {
  throw new InputError("Choose a file that can be read, or a data set.");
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
