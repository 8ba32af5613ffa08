// A choice among the stored data sets, with a way to upload another.

import { json } from "../api.js";
import { h, replace } from "../dom.js";
import { fileField, grid, selectField } from "../fields.js";
import { datasetChoices, previewTable, readAll, uploadOf } from "../file-fields.js";

/** `reading` is the `readingFields` for an upload. `onPreview` is told of what is chosen. */
export function datasetField(label, hint, reading, onPreview) {
  const stored = selectField(label, [], { hint });
  const file = fileField(`Or upload the ${label.toLowerCase()}`);
  const shown = h("div", { class: "preview" });
  let working = Promise.resolve();

  function queue(step) {
    working = working.then(step).catch((error) => stored.setError(error.message));
  }

  function offer(datasets, chosen) {
    stored.offer([{ value: null, label: "None" }, ...datasetChoices(datasets)], chosen);
  }

  async function look() {
    replace(shown);
    if (!stored.read()) return;
    const preview = await json(`v1/datasets/${stored.read()}/preview?rows=3`, {});
    replace(shown, previewTable(preview));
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
      stored.restore(saved);
      queue(look);
    },
    name: () => stored.control.selectedOptions[0].text.replace(/, [\d,]+ rows, [^,]*$/, ""),
    seen: () => working,
  };
}
