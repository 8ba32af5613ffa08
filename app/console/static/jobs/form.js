// The form that starts a job: a file, what its columns hold, and the model that it is for.

import { Problem, json, modelPath, request } from "../api.js";
import { listModels } from "../catalog.js";
import { h, notice, remark, replace } from "../dom.js";
import * as fields from "../fields.js";
import * as files from "../file-fields.js";
import { formFaults } from "../form-faults.js";
import { parseAmount } from "../notation.js";
import { takeAll } from "../pricing-form.js";
import { LABELS } from "../wording.js";
import { PICKED, trainingSettings } from "./settings.js";

const { InputError, checkField, fileField, folded, grid, selectField, sourced, textField } = fields;
const { datasetChoices, previewTable, readAfresh, readingChoices, readingFields, uploadOf } = files;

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
  const kind = sourced(
    textField(LABELS.model, { parse: String, blank: "auto", hint: "Or glm, mdn, drn…" }),
  );
  const bootstrap = sourced(
    textField("Bootstrap", {
      parse: parseAmount,
      blank: "none",
      hint: "19 or more refits, for ranges. auto needs none",
    }),
  );
  const others = sourced(
    textField("Other settings", {
      parse: parseSettings,
      blank: "none",
      hint: 'For experts, as JSON: {"seed": 1}',
    }),
  );
  for (const each of [dataset, file, others]) each.element.classList.add("double");
  const readingFold = folded("Reading the file", ...Object.values(reading));
  const firstRows = h("div", { class: "preview" });
  const findings = h("div", { "aria-live": "polite" });
  const pickers = h("div", { onchange: (event) => settingsChanged(event) });
  const question = h("div", {});
  const configuration = h("div", {}, findings, question, pickers);
  const resetReading = readAfresh(file.control, reading);
  const ticks = new Map();

  /** The pickers for the chosen data set, once it has been looked at. */
  let settings = null;
  let suggested = null;
  /** The last upload, until a job uses it. Reading the file in another way replaces it. */
  let unused = null;
  let looks = 0;
  let steps = 0;
  let edited = null;
  let isInDoubt = false;
  /** The last job that was sent, and its key. Sent again, it starts nothing new. */
  let sent = {};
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
    start.disabled = steps > 0 || (isInDoubt && !isInherited());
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
    steps += 1;
    showWhatApplies();
    working = working
      .then(() => step())
      .catch((error) => faults.report(error))
      .finally(() => {
        steps -= 1;
        showWhatApplies();
      });
  }

  function preview(config, is_settled) {
    return json(`v1/datasets/${dataset.read()}/preview`, { config, is_settled });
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

  /** `given` is what the user has settled. With `isSettled`, that says what a row is. */
  async function suggest(given = {}, isSettled = false) {
    looks += 1;
    [settings, isInDoubt] = [null, false];
    replace(pickers);
    if (!given.target) for (const box of [firstRows, findings, question]) replace(box);
    if (dataset.read() === null) return;
    const own = !given.target && !isSettled && (await championSettings());
    const found = await preview(own || given, isSettled || Boolean(own));
    suggested = found.suggestion;
    // The champion's settings are shown as they are, with nothing guessed.
    if (own) suggested.settings = {};
    const { row, reasons, cautions, readings } = suggested;
    replace(firstRows, previewTable(found));
    showFindings(row, own ? [] : reasons, cautions);
    readingFold.open ||= cautions.some((each) => each.includes("can't be used"));
    isInDoubt = readings.length > 0;
    if (isInDoubt) {
      const settle = (chosen) => queue(() => suggest({ ...given, ...chosen }, true));
      return replace(question, readingChoices(readings, settle));
    }
    settings = trainingSettings(found, own || given, ticks);
    replace(pickers, settings.element);
  }

  /** The chosen model's settings, if it was trained on such a file. It fills "The fit" too. */
  async function championSettings() {
    const { config = {} } = isNew() ? {} : await json(modelPath(model.read()));
    const isSet = ([, value]) =>
      value !== null && JSON.stringify(value).length > (typeof value === "object" ? 2 : 0);
    const own = Object.fromEntries(Object.entries(config).filter(isSet));
    const { columns } = await json(`v1/datasets/${dataset.read()}`);
    const { model: ownKind, bootstrap: refits, ...rest } = columns.includes(own.target) ? own : {};
    const isPicked = (name) =>
      PICKED.includes(name) || (typeof own.index === "number" && ["index", "as_at"].includes(name));
    const unpicked = Object.entries(rest).filter(([name]) => !isPicked(name));
    kind.fill(ownKind);
    bootstrap.fill(refits ? String(refits) : undefined);
    others.fill(unpicked.length ? JSON.stringify(Object.fromEntries(unpicked)) : undefined);
    return rest.target && own;
  }

  function showFindings(row, reasons, cautions) {
    replace(
      findings,
      notice("info", h("p", {}, h("strong", {}, row)), remark(reasons.join(" "))),
      cautions.map((each) => notice("warning", each)),
    );
  }

  async function settingsChanged({ target }) {
    if (target === settings?.target.control && settings.target.chosen()) {
      // Every other suggestion was made for the amounts in another column.
      const given = { target: settings.target.read() };
      return queue(() => suggest(given).then(() => settings?.target.control.focus()));
    }
    const mine = ++looks;
    try {
      const { suggestion } = await preview(
        settings.rowSettings((_, field) => field.read()),
        true,
      );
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
    take("file", settings || isInDoubt ? { ...file, read: () => null } : { ...file, read: unread });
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

  function onsubmit(event) {
    event.preventDefault();
    queue(async () => {
      const job = faults.read(collect);
      const isRetry = sent.text === JSON.stringify(job);
      if (isNew() && !isRetry) await checkIsNew(job.model);
      if (!isRetry) {
        const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
        sent = { text: JSON.stringify(job), key };
      }
      const { id } = await json("v1/jobs", job, { "Idempotency-Key": sent.key });
      [sent, unused, file.control.value] = [{}, null, ""];
      resetReading();
      location.hash = `#/jobs/${id}`;
    });
  }

  for (const each of [file, ...Object.values(reading)]) {
    each.control.addEventListener("change", () => queue(store));
  }
  for (const each of [file, dataset]) each.control.addEventListener("change", () => ticks.clear());
  // Pickers that the user has set stay as they are for another model.
  pickers.addEventListener("input", () => (edited = settings));
  model.control.addEventListener("change", () => (!settings || edited !== settings) && queue(suggest));
  dataset.control.addEventListener("change", () => {
    file.control.value = "";
    resetReading();
    queue(suggest);
  });
  return { element, offerChoices };
}

function unread() {
  throw new InputError("Choose a file that can be read, or a data set.");
}

/** To the API a name is a name, and one typed as new could replace a champion by accident. */
async function checkIsNew(name) {
  const [models, { jobs }] = await Promise.all([listModels(), json("v1/jobs")]);
  const isComing = (job) => job.model === name && ["queued", "running"].includes(job.state);
  const isTaken = models.some((each) => each.name === name);
  if (!isTaken && !jobs.some(isComing)) return;
  const message = isTaken
    ? "There is a model of this name. Choose it above, or give another name."
    : "A job is already training a model of this name. Give another name.";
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
