// A choice among the stored data sets, with a way to upload another.

import { json } from "../api.js";
import { h, replace } from "../dom.js";
import { fileField, grid, selectField } from "../fields.js";
import {
  datasetChoices,
  previewTable,
  readAfresh,
  readAll,
  readingChoices,
  uploadOf,
} from "../file-fields.js";

/** `reading` is the `readingFields` for an upload. `onPreview` is told of what is chosen. */
export function datasetField(label, hint, reading, onPreview) {
  const stored = selectField(label, [], { hint });
  const file = fileField(`Or upload the ${label.toLowerCase()}`);
  const shown = h("div", { class: "preview" });
  let working = Promise.resolve();
  let known = [];
  let isInDoubt = false;
  readAfresh(file.control, reading);

  function queue(step) {
    working = working.then(step).catch((error) => stored.setError(error.message));
  }

  /** One that is not on offer stays chosen, so that no price is given without it. */
  function offer(datasets, chosen = stored.read()) {
    known = datasets;
    const choices = [{ value: null, label: "None" }, ...datasetChoices(datasets)];
    if (chosen && !datasets.some((each) => each.id === chosen)) {
      choices.push({ value: chosen, label: "One that can't be read here" });
    }
    stored.offer(choices, chosen);
  }

  async function look() {
    replace(shown);
    isInDoubt = false;
    if (!stored.read()) return;
    const path = `v1/datasets/${encodeURIComponent(stored.read())}/preview?rows=3`;
    const preview = await json(path, {});
    const { readings } = preview.suggestion;
    const settle = (config) =>
      queue(async () => {
        const { suggestion } = await json(path, { config, is_settled: true });
        isInDoubt = false;
        onPreview({ ...preview, suggestion }, config);
      });
    isInDoubt = Boolean(onPreview) && readings.length > 0;
    replace(shown, previewTable(preview), isInDoubt && readingChoices(readings, settle));
    onPreview?.(preview);
  }

  async function upload() {
    if (!file.control.files.length) return;
    // If the new file is refused, the last one must not be priced in its place.
    stored.restore(null);
    replace(shown);
    const { id } = await json(
      "v1/datasets",
      uploadOf(file.control.files[0], "reading", readAll(reading)),
    );
    offer((await json("v1/datasets")).datasets, id);
    await choose();
  }

  async function choose() {
    stored.setError("");
    await look();
    // So that the columns which were picked for the user are kept too.
    element.dispatchEvent(new Event("change", { bubbles: true }));
  }

  const element = h("div", { class: "wide" }, grid([stored, file]), shown);
  for (const each of [stored, file]) each.element.classList.add("double");
  for (const each of [file, ...Object.values(reading)]) {
    each.control.addEventListener("change", () => queue(upload));
  }
  stored.control.addEventListener("change", () => {
    file.control.value = "";
    queue(choose);
  });
  return {
    ...stored,
    element,
    offer,
    restore(saved) {
      file.control.value = "";
      stored.setError("");
      offer(known, typeof saved === "string" ? saved : null);
      queue(look);
    },
    isInDoubt: () => isInDoubt,
    name: () => known.find((each) => each.id === stored.read())?.name,
    seen: () => working,
  };
}
