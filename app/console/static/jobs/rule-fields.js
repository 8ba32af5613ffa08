// The rules that a fit is to keep: directions in factors, an offset and fixed relativities.

import { InputError, folded, textField } from "../fields.js";
import { parseNumber } from "../notation.js";
import { LABELS } from "../wording.js";

/** `offset` is the field for the column of known relativities. */
export function ruleFields(offset) {
  const direction = (name, hint) => textField(LABELS[name], { parse: listed, blank: "none", hint });
  const fields = {
    increasing: direction("increasing", "Factors, such as: power; band = low < mid < high"),
    decreasing: direction("decreasing", "The same, for those that may only lower a price"),
    offset,
    relativities: textField(LABELS.relativities, {
      parse: parseRelativities,
      blank: "none",
      hint: "For each level of a factor: class: A = 0.8, B = 1",
    }),
  };
  const collect = (take) =>
    Object.fromEntries(
      Object.entries(fields).map(([name, field]) => [name, take(`config.${name}`, field)]),
    );
  return { element: folded("Rules for the prices", ...Object.values(fields)), collect };
}

function listed(typed, separator = typed.includes(";") ? ";" : ",") {
  return typed
    .split(separator)
    .map((each) => each.trim())
    .filter(Boolean);
}

function parseRelativities(typed) {
  const pair = (text, separator) => {
    const at = separator === "=" ? text.lastIndexOf("=") : text.indexOf(separator);
    if (at < 1) throw new InputError("Write a factor and its levels, as in class: A = 0.8, B = 1.");
    return [text.slice(0, at).trim(), text.slice(at + 1)];
  };
  const table = (text) =>
    listed(text, ",")
      .map((each) => pair(each, "="))
      .map(([level, value]) => [level, parseNumber(value)]);
  const factors = listed(typed, ";").map((each) => pair(each, ":"));
  return Object.fromEntries(factors.map(([name, text]) => [name, Object.fromEntries(table(text))]));
}
