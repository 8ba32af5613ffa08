// A field is a labelled control with a place for its error. `read` gives its value, or throws.
// `saved` gives what was typed or chosen, right or wrong, and `restore` puts that back.

import { button, h, replace } from "./dom.js";

export class InputError extends Error {}

const MOST_LAYERS = 100;
let made = 0;

export function field(label, control, read, hint = "") {
  const id = (control.id = `field-${++made}`);
  const note = h("p", { class: "hint", id: `${id}-hint` }, hint);
  const error = h("p", { class: "fault", id: `${id}-error` });
  control.setAttribute("aria-describedby", `${error.id} ${note.id}`);
  const element = h(
    "div",
    { class: "field" },
    h("label", { for: id }, label),
    control,
    error,
    note,
  );
  const setError = (message) => {
    error.textContent = message;
    control.ariaInvalid = message ? "true" : null;
  };
  let isTyped = false;
  control.addEventListener("input", () => {
    isTyped = true;
    setError("");
  });
  return { element, control, note, read, setError, isTyped: () => isTyped };
}

/**
 * A text or check field that a file or a model fills in. What it was filled with belongs to that
 * source: it is never saved, and the next source replaces it. What the user gave is kept.
 */
export function sourced(field) {
  const { control } = field;
  let isOwn = false;
  let filled;
  control.addEventListener("input", () => (isOwn = true));
  return {
    ...field,
    fill(value) {
      filled = value;
      if (!isOwn) field.restore(value);
    },
    saved: () => (isOwn ? control[control.type === "checkbox" ? "checked" : "value"] : undefined),
    restore(saved) {
      isOwn = saved !== undefined;
      field.restore(saved ?? filled);
    },
  };
}

/**
 * With `blank`, which says what an empty field means, the field may be empty and is then
 * undefined. `echo` writes a value back, to show how the text was understood.
 */
export function textField(label, { parse, echo, blank, hint = "", value = "", ...attributes }) {
  const control = h("input", {
    type: "text",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    placeholder: blank,
    value,
    ...attributes,
  });
  const read = () => {
    if (control.value.trim()) return parse(control.value.trim());
    if (blank === undefined) throw new InputError("This is needed.");
    return undefined;
  };
  const built = field(label, control, read);
  const describe = () => {
    let understood = "";
    try {
      if (echo && control.value.trim()) understood = echo(read());
    } catch (error) {
      // Half-typed text is no mistake yet. Submitting the form reports it.
      if (!(error instanceof InputError)) throw error;
    }
    const differs = understood && understood !== control.value.trim();
    built.note.textContent = [differs && `= ${understood}`, hint].filter(Boolean).join(" · ");
  };
  control.addEventListener("input", describe);
  describe();
  const restore = (saved) => {
    control.value = typeof saved === "string" ? saved : value;
    describe();
  };
  return { ...built, saved: () => (control.value === value ? undefined : control.value), restore };
}

/** Choices are `{ value, label }`. Values may be null or any text, so options hold positions. */
export function selectField(label, choices, { hint, value } = {}) {
  const control = h("select", {});
  let offered = [];
  const read = () => offered[control.selectedIndex]?.value;
  const offer = (next, chosen = read()) => {
    offered = next;
    replace(
      control,
      next.map((each, at) => h("option", { value: at }, each.label)),
    );
    control.selectedIndex = Math.max(
      next.findIndex((each) => each.value === chosen),
      0,
    );
  };
  offer(choices, value);
  const restore = (saved) => offer(offered, saved ?? offered[0]?.value ?? null);
  return { ...field(label, control, read, hint), offer, saved: read, restore };
}

export function checkField(label, { hint, checked } = {}) {
  const control = h("input", { type: "checkbox", checked });
  const built = field(label, control, () => control.checked, hint);
  built.element.classList.add("check");
  const saved = () => (control.checked === Boolean(checked) ? undefined : control.checked);
  return { ...built, saved, restore: (was) => (control.checked = Boolean(was ?? checked)) };
}

export function fileField(label, hint) {
  const control = h("input", { type: "file" });
  const read = () => {
    if (!control.files.length) throw new InputError("Choose a file.");
    return control.files[0];
  };
  return field(label, control, read, hint);
}

/** The same field, for when it may not be left empty. */
export function needed(field, message) {
  const read = () => {
    if ((field.read() ?? null) === null) throw new InputError(message);
    return field.read();
  };
  return { ...field, read };
}

export function group(legend, ...fields) {
  return h("fieldset", {}, h("legend", {}, legend), grid(fields));
}

export function folded(summary, ...fields) {
  return h("details", { class: "fold" }, h("summary", {}, summary), grid(fields));
}

export function grid(fields) {
  return h(
    "div",
    { class: "fields" },
    fields.map((each) => each.element ?? each),
  );
}

/** Layers that can be added and removed. `makeRow` gives an object of fields. */
export function layerList(makeRow, first = makeRow()) {
  const rows = [];
  const list = h("div", {});
  const adder = button("Add a layer", () => {
    add(makeRow());
    Object.values(rows.at(-1).fields)[0].control.focus();
    edited();
  });
  const element = h("div", { class: "layers" }, list, adder);
  const edited = () => element.dispatchEvent(new Event("input", { bubbles: true }));

  function add(fields) {
    const remover = button("Remove", () => {
      rows.splice(rows.indexOf(row), 1);
      row.element.remove();
      renumber();
      adder.focus();
      edited();
    });
    const cells = grid(Object.values(fields));
    const element = h("div", { class: "layer", role: "group" }, cells, remover);
    const row = { fields, remover, element };
    rows.push(row);
    list.append(element);
    renumber();
  }

  function renumber() {
    rows.forEach((row, at) => {
      row.element.ariaLabel = `Row ${at + 1}`;
      row.remover.ariaLabel = `Remove row ${at + 1}`;
    });
  }

  function restore(saved) {
    for (const row of rows.splice(0)) row.element.remove();
    for (const each of Array.isArray(saved) ? saved.slice(0, MOST_LAYERS) : [{}]) {
      add(makeRow());
      restoreAll(rows.at(-1).fields, each);
    }
  }

  add(first);
  const saved = () => rows.map((row) => savedAll(row.fields));
  return { element, rows: () => rows.map((row) => row.fields), saved, restore };
}

export function savedAll(fields) {
  const saved = Object.entries(fields).map(([name, field]) => [name, field.saved?.()]);
  return Object.fromEntries(saved.filter(([, value]) => value !== undefined));
}

export function restoreAll(fields, saved) {
  for (const [name, field] of Object.entries(fields)) field.restore?.(saved?.[name]);
}
