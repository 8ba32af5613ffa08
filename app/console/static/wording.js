// The server words its advice for the command line. Here it is reworded for the console's fields.

/** The label of the field for each setting. Forms take their labels from here. */
export const LABELS = {
  above: "Drop claims up to",
  as_at: "Index to",
  average_of: "Average of this many claims",
  band_top: "Top of the band",
  censored: "Cut short (censored)",
  claim_id: "Claim id",
  claims_in_band: "Claims in the band",
  counts_above: "Counts claims above",
  currency: "Currency",
  date: "Date of loss",
  date_order: "Date order",
  decimal: "Decimal mark",
  features: "Rating factors",
  index: "Index, a year",
  missing: "Words for no value",
  model: "Kind",
  negative_payments: "Payments are negative",
  net_of: "Net of this deductible",
  rates: "Exchange rates",
  target: "Amount",
  total_of: "Total of this many claims",
  transactions: "Add up each claim's rows",
  trend: "Inflation",
  truncation: "Reporting threshold",
  valued: "Valuation date",
};

// Quoted text comes first, so that a user's column or cell is passed over whatever it holds.
const QUOTED = String.raw`(?<!\w)'[^']*'(?!\w)|"[^"]*"`;
const ASIDE = String.raw` \((?:or )?${"`"}\w+${"`"} in the \[\w+\] section\)| \(columns\.\w+\)`;
const EXCLUDE = ", or list it under `exclude` in the \\[schema\\] section";
const COMMAND = ", or use `tailquote train --policies`";
const FLAG = String.raw`(?<=^|[\s(])--([a-z]+(?:-[a-z]+)*)(?: COLUMN| "")?`;
const ADVICE = new RegExp(`(${QUOTED})|${ASIDE}|${EXCLUDE}|${COMMAND}|${FLAG}`, "g");
/** The names under which a reply has the server's own sentences. */
const PROSE = new Set(
  "activity cautions decision detail error message notes reasons waiting".split(" "),
);

export function labelOf(setting) {
  return LABELS[setting] ?? setting[0].toUpperCase() + setting.slice(1).replaceAll("_", " ");
}

export function reworded(message) {
  return message
    .replace(" and `tailquote models show` say", " says")
    .replace(ADVICE, (_, quoted, flag) =>
      flag ? `“${labelOf(flag.replaceAll("-", "_"))}”` : (quoted ?? ""),
    );
}

/** A reviver for `JSON.parse`. */
export function rewordProse(name, value) {
  if (!PROSE.has(name)) return value;
  const reword = (each) => (typeof each === "string" ? reworded(each) : each);
  return Array.isArray(value) ? value.map(reword) : reword(value);
}
