// Pickers for what a file's columns hold, and the training config that they make.

import { amountField, ratesField } from "../basis-fields.js";
import { developmentFields } from "../development-fields.js";
import { h, remark } from "../dom.js";
import { InputError, checkField, folded, grid, needed, selectField } from "../fields.js";
import { columnField } from "../file-fields.js";
import { exact } from "../format.js";
import { LABELS, labelOf } from "../wording.js";
import { inflationFields } from "./inflation.js";
import { ruleFields } from "./rule-fields.js";

const FAMILIES = [
  { value: undefined, label: "automatic" },
  { value: "lognormal", label: "lognormal" },
  { value: "gamma", label: "gamma" },
  { value: "poisson", label: "poisson: the amount is a count" },
];
const ROW_COLUMNS = ["claim_id", "valued", "total_of", "average_of", "band_top", "claims_in_band"];
const OTHER_COLUMNS = ["net_of", "currency", "weight", "exposure"];

/** The settings that the pickers hold. Any other is typed as JSON. */
export const PICKED = [
  ...["target", "truncation", "censored", "sum_insured", "date", "open", "family", "features"],
  ...["rates", "above", "counts_above", "transactions", "negative_payments", "develop", "offset"],
  ...ROW_COLUMNS,
  ...OTHER_COLUMNS,
];

/**
 * The pickers for one preview, set from its suggestion. `ticks` has the factors that the user has
 * ticked or unticked for this file, and is kept up to date.
 */
export function trainingSettings({ columns, suggestion }, given, ticks) {
  const suggested = { ...given, ...suggestion.settings };
  const column = (label, chosen, options) => {
    const built = columnField(label, { blank: "none", ...options });
    built.offerColumns(columns, chosen ?? null);
    return built;
  };
  const columnsFor = (names) =>
    Object.fromEntries(names.map((name) => [name, column(labelOf(name), suggested[name])]));
  const amount = (name, hint) => {
    const built = amountField(labelOf(name), "none", hint);
    if (typeof suggested[name] === "number") built.restore(exact(suggested[name]));
    return built;
  };
  const check = (name) => checkField(labelOf(name), { checked: Boolean(suggested[name]) });

  const main = {
    target: column(LABELS.target, suggestion.amount, { blank: undefined }),
    truncation: amount("truncation", "No smaller claim is listed"),
    ...columnsFor(["censored", "sum_insured"]),
  };
  const isColumn = typeof suggested.truncation === "string";
  const thresholds = column("Or a column of thresholds", isColumn ? suggested.truncation : null);
  const date = column(LABELS.date, suggestion.date);
  const inflation = inflationFields(date, suggested);
  const open = column(LABELS.open, suggested.open);
  const development = developmentFields(suggested);
  const openFold = folded("Open claims", open, ...Object.values(development.fields));
  openFold.open = Boolean(suggested.open || suggested.develop);
  const offset = column(LABELS.offset, suggested.offset);
  const rules = ruleFields(offset);
  const rows = {
    ...columnsFor([...ROW_COLUMNS, ...OTHER_COLUMNS]),
    rates: ratesField(suggestion.currencies),
    above: amount("above"),
    counts_above: amount("counts_above", "For a model of counts"),
    transactions: check("transactions"),
    negative_payments: check("negative_payments"),
  };
  const family = selectField("Family", families(suggested.family), { value: suggested.family });
  const factors = new Map(
    columns.map((name) => [
      name,
      checkField(name, { checked: ticks.get(name) ?? suggestion.factors.includes(name) }),
    ]),
  );
  for (const [name, field] of factors) {
    field.control.addEventListener("input", () => ticks.set(name, field.read()));
  }
  const rates = Object.entries(suggested.rates ?? {}).map((each) => each.join("="));
  rows.rates.restore(rates.join(", "));
  const rowFold = folded("What a row is", ...Object.values(rows));
  rowFold.open = Object.keys(rows).some((name) => suggested[name]);
  const { target, truncation, censored, sum_insured } = main;
  const factorGroup = h(
    "fieldset",
    { class: "choices" },
    h("legend", {}, LABELS.features),
    remark("Tick only what is known of a risk before it has a claim."),
    grid([...factors.values()]),
  );
  const element = h(
    "div",
    { oninput: hideUsed },
    grid([
      target,
      truncation,
      thresholds,
      censored,
      sum_insured,
      family,
      date,
      ...inflation.fields,
    ]),
    factorGroup,
    rowFold,
    openFold,
    rules.element,
  );

  function hideUsed() {
    const pickers = [...Object.values({ ...main, ...rows, open, offset }), thresholds, date];
    const used = pickers.filter((each) => each.offerColumns).map((each) => each.chosen());
    used.push(...(rows.claim_id.chosen()?.split(",") ?? []));
    for (const [name, field] of factors) field.element.hidden = used.includes(name);
    factorGroup.hidden = columns.every((name) => used.includes(name));
  }

  /** The part of the config that says what a row is. */
  function rowSettings(take) {
    const config = {};
    for (const [name, field] of Object.entries({ ...main, ...rows, open, family })) {
      const value = take(`config.${name}`, field);
      if (value !== undefined && value !== false) config[name] = value;
    }
    const byColumn = take("thresholds", { ...thresholds, read: () => oneThreshold(config) });
    if (byColumn !== undefined) config.truncation = byColumn;
    const developing = development.collect(take, "config.");
    if (developing.develop || developing.development?.factor.length > 1) {
      config.date = take("config.date", needed(date, "Ages need the column of dates."));
    }
    return { ...config, ...developing };
  }

  function collect(take) {
    const config = rowSettings(take);
    const ticked = [...factors].filter(([, field]) => field.read() && !field.element.hidden);
    const features = [...ticked.map(([name]) => name), config.sum_insured].filter(Boolean);
    return { ...config, features, ...rules.collect(take), ...inflation.collect(take, features) };
  }

  function oneThreshold(config) {
    if (thresholds.read() === undefined || config.truncation === undefined)
      return thresholds.read();
    throw new InputError("Give one threshold or a column of them, and not both.");
  }

  hideUsed();
  return { element, target, rowSettings, collect };
}

function families(wanted) {
  const isUsual = !wanted || FAMILIES.some((each) => each.value === wanted);
  return isUsual ? FAMILIES : [...FAMILIES, { value: wanted, label: wanted }];
}
