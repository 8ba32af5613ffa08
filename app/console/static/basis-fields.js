// The fields and the words that quotes and treaties share.

import { checkField, textField } from "./fields.js";
import { exact, exactPercent, layerName, limit } from "./format.js";
import { doubtfulAmounts, parseAmount, parseInflation, parseLayer, parseLimit } from "./notation.js";

function moneyField(label, options) {
  const built = textField(label, options);
  return { ...built, doubts: () => doubtfulAmounts(built.control.value) };
}

export function amountField(label, blank, hint) {
  return moneyField(label, { parse: parseAmount, echo: exact, blank, hint });
}

export function limitField(label, blank = "unlimited") {
  return moneyField(label, { parse: parseLimit, echo: limit, blank });
}

export function layerField(options) {
  return moneyField("Layer", { parse: parseLayer, echo: layerName, ...options });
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
