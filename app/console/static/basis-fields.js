// The fields and the words that quotes and treaties share.

import { InputError, checkField, selectField, textField } from "./fields.js";
import { exact, exactPercent, layerName, limit, threshold } from "./format.js";
import * as notation from "./notation.js";
import { LABELS } from "./wording.js";

const { doubtfulAmounts, parseAmount, parseInflation, parseLayer, parseLimit } = notation;
const TREATMENTS = { pro_rata: "pro rata in addition", included: "included in the limit" };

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

export function limitsField(label) {
  const echo = (limits) => limits.map(limit).join("; ");
  const hint = "Such as 250k, 1m, unlimited";
  return moneyField(label, { parse: notation.parseLimits, echo, blank: "automatic", hint });
}

export function percentField(label, blank, hint) {
  const built = textField(label, {
    parse: notation.parsePercentage,
    echo: exactPercent,
    blank,
    hint,
  });
  // The server states its bounds as fractions.
  const inPercent = (message) =>
    message.startsWith("It must be")
      ? message.replace(/\d+(\.\d+)?/g, (each) => exactPercent(Number(each)))
      : message;
  return { ...built, setError: (message) => built.setError(inPercent(message)) };
}

export function indexField() {
  const parse = (typed) =>
    typed.startsWith("-")
      ? -notation.parsePercentage(typed.slice(1))
      : notation.parsePercentage(typed);
  return textField(LABELS.index, { parse, blank: "none", hint: "Claims inflation, such as 5%" });
}

/** A yearly rate as `indexField` takes it. */
export function indexText(rate) {
  return typeof rate === "number" ? `${Number((100 * rate).toPrecision(12))}%` : undefined;
}

export function asAtField() {
  const hint = "The middle of the year priced";
  return textField(LABELS.as_at, { parse: String, type: "date", blank: "none", hint });
}

export function ratesField(currencies = []) {
  const example = currencies.map((code) => `${code}=…`).join(", ") || "GBP=1, JPY=0.0052";
  return textField(LABELS.rates, {
    parse: notation.parseRates,
    blank: "none",
    hint: `Such as ${example}`,
  });
}

export function alaeFields() {
  const treatments = Object.entries(TREATMENTS).map(([value, label]) => ({ value, label }));
  return {
    fixed: amountField("ALAE for each claim", "none"),
    share: percentField("ALAE as a share", "none", "Of the claim, on top of that"),
    treatment: selectField("ALAE is", [{ value: undefined, label: "not priced" }, ...treatments]),
  };
}

/** The request's `alae`, or undefined. Half of it is refused, so that none is ignored in silence. */
export function takeAlae(take, fields) {
  const [fixed, share] = [take("alae.fixed", fields.fixed), take("alae.share", fields.share)];
  const isTyped = [fields.fixed, fields.share].some((each) => each.control.value.trim());
  const read = () => {
    if (isTyped === Boolean(fields.treatment.read())) return fields.treatment.read();
    throw new InputError(isTyped ? "Say how ALAE is treated." : "Give an amount or a share too.");
  };
  const treatment = take("alae", { ...fields.treatment, read });
  return treatment && { treatment, fixed, share };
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
export function basisInWords({ given_above, inflation, deductible, policy_limit, alae }) {
  const expenses = [alae?.fixed && exact(alae.fixed), alae?.share && exactPercent(alae.share)];
  return [
    typeof given_above === "number" && `only claims above ${threshold(given_above)}`,
    inflation && inflation !== 1 && `inflation × ${exact(inflation)}`,
    deductible && `deductible ${exact(deductible)}`,
    policy_limit && `policy limit ${exact(policy_limit)}`,
    alae && `ALAE of ${expenses.filter(Boolean).join(" + ") || 0}, ${TREATMENTS[alae.treatment]}`,
  ].filter(Boolean);
}
