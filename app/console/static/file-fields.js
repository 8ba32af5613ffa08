// Fields for a user's file: how to read it, its columns, and a look at its first rows.

import { Problem, json } from "./api.js";
import { button, h, remark, replace } from "./dom.js";
import { InputError, fileField, restoreAll, selectField, textField } from "./fields.js";
import { exact, figure, utcTime } from "./format.js";
import { parseAmount } from "./notation.js";
import { table } from "./tables.js";
import { LABELS } from "./wording.js";

export function readingFields() {
  const blank = "automatic";
  return {
    decimal: selectField(LABELS.decimal, [
      { value: undefined, label: blank },
      { value: ".", label: "point: 1,234.5" },
      { value: ",", label: "comma: 1.234,5" },
    ]),
    date_order: selectField(LABELS.date_order, [
      { value: undefined, label: blank },
      { value: "dmy", label: "day first: 31/01/2024" },
      { value: "mdy", label: "month first: 01/31/2024" },
      { value: "ymd", label: "year first: 24/01/31" },
    ]),
    sheet: textField("Sheet", { parse: String, blank, hint: "Of a workbook, by name or place" }),
    delimiter: textField("Delimiter", { parse: String, blank, hint: "One character, or tab" }),
    encoding: textField("Encoding", { parse: String, blank, hint: "Such as utf-8 or cp1252" }),
    header_row: textField("Header row", { parse: parseAmount, blank }),
    missing: textField(LABELS.missing, {
      parse: (typed) => typed.split(",").map((each) => each.trim()),
      blank,
      hint: "Such as TBA, unknown",
    }),
  };
}

/**
 * A choice among a file's columns. With no `blank`, one must be chosen. `guess` is a pattern for
 * its usual name. A column that was chosen for an earlier file is kept, so it is never swapped in
 * silence: if the new file lacks it, the choice says so and the server refuses it.
 */
export function columnField(label, { blank, guess, hint } = {}) {
  const none = { value: undefined, label: blank ?? "Choose a column" };
  const built = selectField(label, [none], { hint });
  let columns = [];
  let isSettled = false;
  const choose = (given) => {
    const wanted = given === undefined ? given : String(given);
    const choices = columns.map((value) => ({ value, label: value }));
    if (wanted !== undefined && !columns.includes(wanted)) {
      // A claim's id may be several columns.
      const isLost = columns.length && !wanted.split(",").every((each) => columns.includes(each));
      choices.push({ value: wanted, label: isLost ? `${wanted} (not in the file)` : wanted });
    }
    built.offer([none, ...choices], wanted ?? null);
  };
  built.control.addEventListener("input", () => (isSettled = true));
  return {
    ...built,
    read() {
      if (blank === undefined && built.read() === undefined) throw new InputError("Choose one.");
      return built.read();
    },
    offerColumns(names, suggested = names.find((each) => guess?.test(each))) {
      columns = names;
      choose(isSettled ? built.read() : (suggested ?? undefined));
    },
    chosen: built.read,
    // A guess belongs to its file, so only the user's choice is saved. Null is a choice of none.
    saved: () => (isSettled ? (built.read() ?? null) : undefined),
    restore(saved) {
      isSettled = typeof saved === "string" || saved === null;
      choose(isSettled ? (saved ?? undefined) : undefined);
    },
  };
}

/**
 * How one file is read says nothing of the next, so `reading` is reset when another is chosen.
 * Call this before listening to `control`. It gives a function that resets them at once.
 */
export function readAfresh(control, reading) {
  let last = null;
  const reset = () => {
    last = null;
    restoreAll(reading, {});
  };
  control.addEventListener("change", () => {
    const name = control.files[0]?.name;
    if (last && name !== last) reset();
    last = name;
  });
  return reset;
}

/** Buttons for the readings that all fit a table. `onChosen` is given the settings of one. */
export function readingChoices(readings, onChosen) {
  const choice = ({ row, settings, claims, mean }) => {
    const gives = [claims && `${figure(claims)} claims`, mean && `a mean of ${figure(mean)}`];
    const radio = h("input", { type: "radio", name: "reading", onclick: () => onChosen(settings) });
    const words = gives.some(Boolean) && ` That gives ${gives.filter(Boolean).join(", with ")}.`;
    return h("p", {}, h("label", {}, radio, " ", row, words));
  };
  return h("fieldset", {}, h("legend", {}, "Which is right?"), readings.map(choice));
}

export function previewTable({ name, rows, columns, first_rows, notes }) {
  return [
    table(`First rows of ${name}`, first_rows, [
      { title: "Row", cell: (each) => each.row },
      ...columns.map((title, at) => ({ title, cell: (each) => each.cells[at] })),
    ]),
    remark(`${exact(rows)} ${rows === 1 ? "row" : "rows"} in all. `, notes.join(" ")),
  ];
}

export function datasetChoices(datasets) {
  return datasets.map(({ id, name, rows, created_at }) => ({
    value: id,
    label: `${name}, ${exact(rows)} rows, ${utcTime(created_at)}`,
  }));
}

export function readAll(fields) {
  return Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field.read()]));
}

export function uploadOf(file, name, settings) {
  const body = new FormData();
  body.set(name, JSON.stringify(settings));
  body.set("file", file);
  return body;
}

/**
 * A file that is shown once it is chosen, with the rows that the server later refuses.
 * `reading` is its `readingFields`, and `onPreview` is told of its columns.
 */
export function tableField(label, hint, { reading = {}, rows = 3, onPreview } = {}) {
  const plain = fileField(label, hint);
  const { control } = plain;
  const [refused, shown] = [h("div", {}), h("div", { class: "preview" })];
  const remover = button("Remove the file", remove, { hidden: true });
  const resetReading = readAfresh(control, reading);
  plain.element.append(refused, shown, remover);
  plain.element.classList.add("wide");
  let looks = 0;
  let looking = Promise.resolve();

  async function look() {
    const mine = ++looks;
    replace(shown);
    setError("");
    remover.hidden = !control.files.length;
    if (!control.files.length) return;
    try {
      const upload = uploadOf(control.files[0], "reading", readAll(reading));
      const preview = await json(`v1/datasets/preview?rows=${rows}`, upload);
      if (mine !== looks) return;
      replace(shown, previewTable({ ...preview, first_rows: preview.first_rows.slice(0, 3) }));
      onPreview?.(preview);
      plain.element.dispatchEvent(new Event("change", { bubbles: true }));
    } catch (error) {
      if (mine === looks) setError(error.message);
    }
  }

  function remove() {
    if (!control.files.length) return;
    control.value = "";
    resetReading();
    look();
    control.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function setError(message, problem) {
    const faults = problem?.faults?.filter((each) => each.row) ?? [];
    plain.setError(faults.length ? problem.message : message);
    replace(refused, faults.length > 0 && refusedRows(faults));
  }

  /** The file as it is now. A download sends this copy, whatever is saved over the file later. */
  async function copy(file, path = "file") {
    try {
      return new File([await file.arrayBuffer()], file.name);
    } catch {
      // Emptied, since choosing the same file again would otherwise count as no change.
      control.value = "";
      replace(shown);
      const message = `${file.name} has changed or moved since it was chosen. Choose it again.`;
      throw new Problem(message, [{ field: path, message }]);
    }
  }

  for (const each of [plain, ...Object.values(reading)]) {
    each.control.addEventListener("change", () => (looking = look()));
  }
  return {
    ...plain,
    setError,
    copy,
    remove,
    isChosen: () => control.files.length > 0,
    seen: () => looking,
  };
}

function refusedRows(faults) {
  return table("Refused rows", faults, [
    { title: "Row", cell: (each) => each.row },
    { title: "Column", text: true, cell: (each) => each.column },
    { title: "Value", text: true, cell: (each) => String(each.value ?? "") },
    { title: "Fault", text: true, cell: (each) => each.message },
  ]);
}
