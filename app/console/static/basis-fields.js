// The fields and the words that quotes and treaties share.

import { checkField, textField } from "./fields.js";
import { exact, exactPercent, layerName, limit } from "./format.js";
import { parseAmount, parseInflation, parseLayer, parseLimit } from "./notation.js";

export function amountField(label, blank, hint) {
  return textField(label, { parse: parseAmount, echo: exact, blank, hint });
}

export function limitField(label, blank = "unlimited") {
  return textField(label, { parse: parseLimit, echo: limit, blank });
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

export function projectionField() {
  return checkField("Project the trend past the data", { checked: false });
}

export function uncertaintyField(label) {
  return checkField(label, { checked: true });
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
