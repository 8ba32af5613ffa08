// The console's labels for settings. The server's messages mention settings for it to spell.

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
  decreasing: "Prices never rise with",
  develop: "Develop by the history",
  development: "Development factors",
  features: "Rating factors",
  increasing: "Prices never fall with",
  index: "Index, a year",
  missing: "Words for no value",
  model: "Kind",
  negative_payments: "Payments are negative",
  net_of: "Net of this deductible",
  offset: "Known relativity (offset)",
  open: "Claim status",
  rates: "Exchange rates",
  relativities: "Fixed relativities",
  target: "Amount",
  total_of: "Total of this many claims",
  transactions: "Add up each claim's rows",
  trend: "Inflation",
  truncation: "Reporting threshold",
  valued: "Valuation date",
};

// As tailquote/messages.py writes one: any section, the name, and any value as escaped JSON.
const MENTION = /\ufdd0(?:\w+\.)*(\w+)(?:=([\w.%~-]+))?\ufdd1/g;

export function labelOf(setting) {
  return LABELS[setting] ?? setting[0].toUpperCase() + setting.slice(1).replaceAll("_", " ");
}

/** The text, with each setting that it mentions under its label. `escape` is for markup. */
export function spelled(text, escape = (words) => words) {
  return text.replace(MENTION, (_, name, given) => {
    const value = given ? JSON.parse(decodeURIComponent(given)) : true;
    const set = value === true ? "" : ` set to ${String(value) || "none"}`;
    return escape(`“${labelOf(name)}”${set}`);
  });
}
