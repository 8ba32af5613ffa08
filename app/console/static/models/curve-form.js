// The form that publishes a stated curve.

import { json } from "../api.js";
import { amountField } from "../basis-fields.js";
import { h, remark, replace } from "../dom.js";
import { InputError, checkField, field, grid, selectField, textField } from "../fields.js";
import { tableField } from "../file-fields.js";
import { formFaults } from "../form-faults.js";
import { exact, versionName } from "../format.js";
import { doubtfulAmounts, parseAmount, parseNumber } from "../notation.js";
import { takeAll } from "../pricing-form.js";

const MOST_ILF_ROWS = 200;
const number = (label, options) =>
  textField(label, { parse: parseNumber, echo: exact, ...options });
const truncation = () => amountField("Truncated at", "none", "No claim is larger");

/** Each gives the fields for its options. */
const CURVES = {
  pareto: [
    "Pareto",
    () => ({
      alpha: number("Alpha"),
      threshold: amountField("Threshold", undefined, "Every claim is larger"),
      truncated_at: truncation(),
    }),
  ],
  generalised_pareto: [
    "Generalised Pareto",
    () => ({
      scale: amountField("Scale"),
      shape: number("Shape", { hint: "1 / alpha" }),
      threshold: amountField("Threshold", "0"),
      truncated_at: truncation(),
    }),
  ],
  lognormal: [
    "Lognormal",
    () => ({
      mu: number("Mu", { blank: "none" }),
      sigma: number("Sigma", { blank: "none" }),
      mean: amountField("Or the mean", "none"),
      cv: number("And the coefficient of variation", { blank: "none" }),
    }),
  ],
  mbbefd: [
    "Exposure curve (MBBEFD)",
    () => ({
      c: number("c", { blank: "none", hint: "Swiss Re: 1.5, 2, 3 or 4. Lloyd's: 5" }),
      b: number("Or b", { blank: "none" }),
      g: number("And g", { blank: "none", hint: "One claim in g is a total loss" }),
    }),
  ],
  ilf: [
    "Table of ILFs",
    () => ({
      table: ilfTableField(),
      limited_mean: amountField("Mean claim at the first limit", "assumed"),
    }),
  ],
};

export function curveForm() {
  const name = textField("Name", { parse: String, hint: "One in use gets a new version" });
  const choices = Object.entries(CURVES).map(([value, [label]]) => ({ value, label }));
  const curve = selectField("Curve", choices);
  const promote = checkField("Make it the champion, if the name is in use");
  const [optionGrid, failure] = [h("div", { class: "spaced" }), h("div", {})];
  const publish = h("button", { class: "primary" }, "Publish the curve");
  const element = h(
    "form",
    { class: "card", novalidate: true, onsubmit },
    h("h2", {}, "Define a curve"),
    remark("A stated curve needs no claims, and prices like any other model."),
    grid([name, curve]),
    optionGrid,
    promote.element,
    failure,
    h("div", { class: "actions" }, publish),
  );
  const faults = formFaults(element, failure);
  let options;

  function offerOptions() {
    options = CURVES[curve.read()][1]();
    replace(optionGrid, grid(Object.values(options)));
  }

  async function onsubmit(event) {
    event.preventDefault();
    publish.disabled = true;
    try {
      const body = faults.read((take) => ({
        ...takeAll(take, { name, curve, promote }),
        options: takeAll(take, options, "options."),
      }));
      const doubts = Object.values(options).flatMap((each) => each.doubts?.() ?? []);
      if (doubts.length && !confirm(`${doubts.join(" ")} Publish it so?`)) return;
      location.hash = `#/models/${versionName(await json("v1/models", body))}`;
    } catch (error) {
      faults.report(error);
    } finally {
      publish.disabled = false;
    }
  }

  curve.control.addEventListener("input", offerOptions);
  offerOptions();
  return element;
}

/** Typed, pasted from a spreadsheet, or filled in from a file. */
function ilfTableField() {
  const control = h("textarea", { rows: 6, placeholder: "100k 1\n500k 1.53\n1m 1.72" });
  const hint = "A limit and its factor on each line, with no loadings.";
  const typed = field("Limits and factors", control, () => parseIlfTable(control.value), hint);
  const file = tableField("Or a file of them", "With the columns limit and factor.", {
    rows: MOST_ILF_ROWS,
    onPreview({ columns, rows, first_rows }) {
      const places = [/^limit$/i, /^(factor|ilf)$/i].map((name) =>
        columns.findIndex((each) => name.test(each)),
      );
      if (places.includes(-1)) throw new InputError("It needs the columns limit and factor.");
      if (rows > MOST_ILF_ROWS) throw new InputError(`It may have ${MOST_ILF_ROWS} rows at most.`);
      control.value = first_rows
        .map(({ cells }) => places.map((at) => cells[at] || "?").join("\t"))
        .join("\n");
    },
  });
  return { ...typed, element: h("div", { class: "wide" }, typed.element, file.element) };
}

function parseIlfTable(text) {
  if (!text.trim()) throw new InputError("This is needed.");
  return text
    .trim()
    .split("\n")
    .map((line, at) => {
      const cells = line.trim().split(/,?\s+|;\s*/);
      try {
        if (cells.length !== 2) throw new InputError("Give a limit, a space and a factor.");
        // The factor is plain, so that 1,530 is refused and never read as a thousand and more.
        if (!/^[0-9.]+$/.test(cells[1])) throw new InputError("Write the factor as in 1.53.");
        const [doubt] = doubtfulAmounts(cells[0]);
        if (doubt) throw new InputError(doubt);
        return { limit: parseAmount(cells[0]), factor: parseAmount(cells[1]) };
      } catch (error) {
        throw new InputError(`Line ${at + 1}, “${line.trim()}”: ${error.message}`);
      }
    });
}
