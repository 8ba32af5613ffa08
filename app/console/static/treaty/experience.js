// Experience rating: a listing and yearly premiums give burning rates, and next year's claim count.

import { isAdmin, json } from "../api.js";
import { amountField, asAtField, indexField, indexText, ratesField } from "../basis-fields.js";
import { developmentFields } from "../development-fields.js";
import { h, needsAdmin, replace } from "../dom.js";
import { InputError, checkField, folded, needed, restoreAll, sourced } from "../fields.js";
import { columnField, readingFields } from "../file-fields.js";
import { exact } from "../format.js";
import { takeAll } from "../pricing-form.js";
import { LABELS } from "../wording.js";
import { datasetField } from "./dataset-field.js";

export function experienceSection() {
  const optional = (label, hint) => columnField(label, { blank: "none", hint });
  const main = { amount: columnField(LABELS.target), date: columnField(LABELS.date) };
  const rows = {
    year: optional("Treaty year", "If not the year of the loss"),
    threshold: optional("A column of thresholds"),
    claim_id: optional(LABELS.claim_id),
    valued: optional(LABELS.valued),
    open: optional(LABELS.open),
    net_of: optional(LABELS.net_of),
    policy_limit: optional("Policy limit of each claim", "It caps the indexed claim"),
    currency: optional(LABELS.currency),
    rates: ratesField(),
    transactions: sourced(checkField(LABELS.transactions)),
    negative_payments: sourced(checkField(LABELS.negative_payments)),
  };
  const terms = {
    threshold: sourced(amountField(LABELS.truncation, "presumed", "Before indexation")),
    index: sourced(indexField()),
    as_at: sourced(asAtField()),
  };
  const development = developmentFields();
  const develop = sourced(development.fields.develop);
  const reading = readingFields();
  const files = {
    listing: datasetField("Listing", "A row for each large claim", reading, suggest),
    years: datasetField(
      "Yearly premiums",
      "year, premium and, if wanted, development and on_level",
      reading,
    ),
    index_table: datasetField("Index table", "year and index, in place of a rate", reading),
  };
  const rowFold = folded("What a row of the listing is", ...Object.values(rows));
  const openFold = folded("Develop each claim", ...Object.values(development.fields));
  const element = folded(
    "Experience: a listing and yearly premiums",
    files.listing,
    ...Object.values({ ...main, ...terms }),
    files.years,
  );
  element.append(
    rowFold,
    openFold,
    folded("Index by a table", files.index_table),
    folded("Reading the uploads", ...Object.values(reading)),
  );
  const closed = h("div", {});
  element.firstChild.after(closed);
  let suggestedThreshold;

  /** `given` is the reading that the user chose, if there were several. */
  function suggest({ columns, suggestion }, given = {}) {
    const { truncation, ...settings } = { ...given, ...suggestion.settings };
    const isColumn = typeof truncation === "string";
    const found = { ...settings, ...suggestion, threshold: isColumn ? truncation : null };
    for (const [name, field] of Object.entries({ ...main, ...rows })) {
      field.offerColumns?.(columns, found[name] ?? null);
      field.fill?.(found[name]);
    }
    develop.fill(found.develop);
    openFold.open ||= Boolean(found.develop);
    suggestedThreshold = isColumn ? undefined : (truncation ?? settings.above);
    terms.threshold.fill(suggestedThreshold && exact(suggestedThreshold));
    rowFold.open ||= Object.keys(rows).some((name) => found[name]);
  }

  /** A threshold that was typed for one listing may have been left for the next. */
  function thresholdDoubts() {
    const typed = terms.threshold.read();
    if (!typed || !suggestedThreshold || typed > 0.9 * suggestedThreshold) return [];
    return [
      `The threshold is ${exact(typed)}, but this listing seems to start at ${exact(suggestedThreshold)}.`,
    ];
  }

  /** The claims are compared with the model, so they start on its index and at its date. */
  function follow(config = {}) {
    const rate = indexText(config.index);
    terms.index.fill(files.index_table.read() ? undefined : rate);
    terms.as_at.fill(rate || files.index_table.read() ? config.as_at : undefined);
  }

  function readListing() {
    if (files.listing.isInDoubt() && !main.amount.saved()) {
      throw new InputError("Say which reading of the listing is right.");
    }
    return needed(files.listing, "Choose or upload a file.").read();
  }

  const isInUse = () => Boolean(files.listing.read() || files.years.read());

  /** The renewal's `experience`, or undefined if it is not in use. */
  function collect(take, isBasis) {
    if (!isBasis && !isInUse()) return undefined;
    const asked = {
      listing: take("experience.listing", { ...files.listing, read: readListing }),
      years: take("experience.years", needed(files.years, "Choose or upload a file.")),
      index_table: take("experience.index_table", files.index_table),
      columns: takeAll(take, { ...main, ...rows }, "experience.columns."),
      ...takeAll(take, terms, "experience."),
      ...development.collect(take, "experience."),
    };
    if (asked.threshold)
      take("experience.threshold", { ...terms.threshold, doubts: thresholdDoubts });
    return asked;
  }

  async function offerDatasets() {
    const mayRead = await isAdmin();
    replace(closed, !mayRead && needsAdmin("Experience rating"));
    for (const each of element.querySelectorAll("[type=file]")) each.disabled = !mayRead;
    const datasets = mayRead ? (await json("v1/datasets")).datasets : [];
    for (const each of Object.values(files)) each.offer(datasets);
  }

  const saved = {
    experience: { ...files, ...terms, ...development.fields, develop },
    listing: { ...main, ...rows },
  };
  return {
    element,
    saved,
    seen: () => Promise.all(Object.values(files).map((each) => each.seen())),
    name: files.listing.name,
    clear: () => Object.values(saved).forEach((fields) => restoreAll(fields, {})),
    isInUse,
    offerDatasets,
    follow,
    collect,
  };
}
