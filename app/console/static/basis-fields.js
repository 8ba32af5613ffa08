// The fields and the words that quotes and treaties share.

import { checkField, textField } from "./fields.js";
import { exact, exactPercent, layerName } from "./format.js";
import { parseAmount, parseInflation, parseLayer, parseLimit } from "./notation.js";

export const RANGE_MEANING =
  "A range runs from the 5th to the 95th percentile of bootstrap refits. It does not allow for " +
  "a wrong kind of model, and is not a confidence interval.";

export function amountField(label, blank, hint) {
  return textField(label, { parse: parseAmount, echo: exact, blank, hint });
}

export function limitField(label, blank = "unlimited") {
  const echo = (limit) => (limit === null ? "unlimited" : exact(limit));
  return textField(label, { parse: parseLimit, echo, blank });
}

export function layerField(options) {
  return textField("Layer", { parse: parseLayer, echo: layerName, ...options });
}

export function inflationField() {
  const echo = (factor) => `${exactPercent(Math.abs(factor - 1))} ${factor < 1 ? "less" : "more"}`;
  return textField("Inflation factor", { parse: parseInflation, echo, blank: "1" });
}

export function thresholdField() {
  return amountField("Only claims above", "as trained");
}

export function uncertaintyField(checked) {
  return checkField("Ranges and evidence", { checked });
}

/** What the figures assume, beyond the models. */
export function basisInWords({ given_above, inflation, deductible, policy_limit }) {
  return [
    typeof given_above === "number" && `only claims above ${exact(given_above)}`,
    inflation && inflation !== 1 && `inflation × ${exact(inflation)}`,
    deductible && `deductible ${exact(deductible)}`,
    policy_limit && `policy limit ${exact(policy_limit)}`,
  ].filter(Boolean);
}
