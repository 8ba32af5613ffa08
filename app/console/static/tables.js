// Tables and headline figures.

import { h } from "./dom.js";
import { exact, figure } from "./format.js";

/**
 * A column is `{ title, cell(row, position), text }`; one that is false is left out. The first
 * names its row. A wide table scrolls, by keyboard too.
 */
export function table(label, rows, wanted) {
  const columns = wanted.filter(Boolean);
  const align = (column, at) => (at === 0 || column.text ? "text" : null);
  const head = columns.map((each, at) =>
    h("th", { scope: "col", class: align(each, at) }, each.title),
  );
  const body = rows.map((row, position) => {
    const cell = (each, at) =>
      h(
        at ? "td" : "th",
        { scope: !at && "row", class: align(each, at) },
        each.cell(row, position),
      );
    return h("tr", { class: row.emphasis && "emphasis" }, columns.map(cell));
  });
  return h(
    "div",
    { class: "scroll", tabindex: 0, role: "group", "aria-label": `${label}, scrollable` },
    h("table", { "aria-label": label }, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body)),
  );
}

/** The same, turned: an item to each column and a `measure` to each row, as a slip is laid out. */
export function sideBySide(label, items, [heading, ...measures]) {
  return table(label, measures.filter(Boolean), [
    { title: heading.title, cell: (measure) => measure.title },
    ...items.map((item, at) => ({
      title: heading.cell(item, at),
      cell: (measure) => measure.cell(item, at),
    })),
  ]);
}

export function measure(title, cell, emphasis = false) {
  return { title, cell, emphasis };
}

/** Each is `[title, value, remark]`, or false. */
export function headlines(...figures) {
  const tile = ([title, value, remark]) =>
    h("div", {}, h("dt", {}, title), h("dd", {}, value), remark ? h("dd", {}, remark) : null);
  return h("dl", { class: "headlines" }, figures.filter(Boolean).map(tile));
}

export function reconciliationTable(steps) {
  return table("Reconciliation", steps, [
    { title: "From the file to the claims", cell: (each) => each.what },
    { title: "Rows", cell: (each) => exact(each.rows) },
    { title: "Total", cell: (each) => figure(each.amount ?? undefined) },
  ]);
}
