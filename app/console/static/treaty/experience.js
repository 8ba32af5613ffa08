// Experience rating: a listing and yearly premiums give burning rates, and next year's claim count.

import { json, within } from "../api.js";
import { amountField, asAtField, indexField, ratesField } from "../basis-fields.js";
import { developmentFields } from "../development-fields.js";
import { InputError, checkField, folded, needed } from "../fields.js";
import { columnField, readingFields } from "../file-fields.js";
import { exact, figure } from "../format.js";
import { takeAll } from "../pricing-form.js";
import { LABELS } from "../wording.js";
import { datasetField } from "./dataset-field.js";

const LAYER_AMOUNTS = ["attachment", "limit", "aggregate_deductible", "aggregate_limit"];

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
    currency: optional(LABELS.currency),
    rates: ratesField(),
    transactions: checkField(LABELS.transactions),
    negative_payments: checkField(LABELS.negative_payments),
  };
  const terms = {
    threshold: amountField(LABELS.truncation, "presumed", "Before indexation"),
    index: indexField(),
    as_at: asAtField(),
  };
  const development = developmentFields();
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
  /** The listing whose suggestions the fields have had. They are made once, and then the user's. */
  let suggestedFor = null;

  function suggest({ columns, suggestion }) {
    const { truncation, ...settings } = suggestion.settings;
    const isColumn = typeof truncation === "string";
    const found = { ...settings, ...suggestion, threshold: isColumn ? truncation : null };
    for (const [name, field] of Object.entries({ ...main, ...rows })) {
      field.offerColumns?.(columns, found[name] ?? null);
    }
    if (suggestedFor === files.listing.read()) return;
    suggestedFor = files.listing.read();
    for (const name of ["transactions", "negative_payments"]) rows[name].restore(found[name]);
    development.fields.develop.restore(found.develop);
    openFold.open ||= Boolean(found.develop);
    const point = isColumn ? undefined : (truncation ?? settings.above);
    if (point && !terms.threshold.saved()) terms.threshold.restore(exact(point));
    rowFold.open ||= Object.keys(rows).some((name) => found[name]);
  }

  /** The claims are compared with the model, so they start on its index and at its date. */
  function follow({ config }) {
    if (terms.index.saved() || terms.as_at.saved() || typeof config.index !== "number") return;
    terms.index.restore(`${Number((100 * config.index).toPrecision(12))}%`);
    terms.as_at.restore(config.as_at);
  }

  /** Null if it is not in use. */
  function collect(take, isBasis) {
    if (!isBasis && !files.listing.read() && !files.years.read()) return null;
    const wanted = (name) => take(`burn.${name}`, needed(files[name], "Choose or upload a file."));
    const asked = {
      listing: wanted("listing"),
      years: wanted("years"),
      index_table: take("burn.index_table", files.index_table),
      columns: takeAll(take, { ...main, ...rows }, "burn.columns."),
      ...takeAll(take, terms, "burn."),
      ...development.collect(take, "burn."),
    };
    return { asked, file: { name: files.listing.name() } };
  }

  /** `treaty` is the treaty's terms. With `counting`, the listing gives its claim count too. */
  async function rate({ asked, file }, treaty, model, counting) {
    // After a quota share of q, L xs A costs 1 - q times what L / (1 - q) xs A / (1 - q) does gross.
    const kept = 1 - treaty.quota_share;
    const gross = (layer) => {
      const amounts = LAYER_AMOUNTS.map((name) => [name, layer[name] && layer[name] / kept]);
      return { ...layer, ...Object.fromEntries(amounts) };
    };
    const body = {
      ...asked,
      layers: treaty.layers.map(gross),
      subject_premium: treaty.subject_premium / kept,
      counts_above: treaty.given_above,
    };
    const burn = () =>
      within("burn.", /^(?!layers|subject_premium|file)/, json("v1/experience/burn", body));
    let cost = await burn();
    if (counting && body.counts_above === undefined && model.given_above > cost.count.above) {
      body.counts_above = model.given_above;
      cost = await burn();
    }
    // A green year has shown only part of its losses, and a small one has had fewer.
    const volume = cost.layers[0].years.reduce(
      (sum, each) => sum + each.premium / Math.max(each.development, 1),
      0,
    );
    const years = volume / cost.subject_premium;
    return {
      ...cost,
      body,
      kept,
      warnings: [...cost.warnings, ...mismatches(cost, treaty, model)],
      experiences: cost.layers.map(({ rate }) => ({ rate, years })),
      counts: counting ? counts(cost.count, treaty) : {},
      source: `Experience is ${file.name}, worth ${figure(years)} years of next year's size.`,
    };
  }

  function counts({ above, expected_claims, overdispersion }, treaty) {
    if (!expected_claims) {
      throw new InputError(
        `No claim in the listing is above ${figure(above)}. Give a number of claims.`,
      );
    }
    const isStated = (treaty.overdispersion ?? treaty.variance_to_mean) !== undefined;
    return {
      claim_count: expected_claims,
      given_above: above,
      ...(!isStated && { overdispersion }),
    };
  }

  async function offerDatasets() {
    // Only an admin's key can list them, and the rest of the page needs none.
    const { datasets } = await json("v1/datasets").catch(() => ({ datasets: [] }));
    for (const each of Object.values(files)) each.offer(datasets);
  }

  const listing = {
    ...files.listing,
    restore(saved) {
      suggestedFor = saved;
      files.listing.restore(saved);
    },
  };
  return {
    element,
    saved: {
      experience: { ...files, listing, ...terms, ...development.fields },
      listing: { ...main, ...rows },
    },
    seen: () => Promise.all(Object.values(files).map((each) => each.seen())),
    offerDatasets,
    follow,
    collect,
    rate,
  };
}

/** Where the experience and the model are not in the same money. */
function mismatches({ as_at }, { inflation = 1 }, { curve, config }) {
  const prices = (date) => (date ? `indexed to ${date}` : "not indexed");
  return [
    !curve &&
      (config.as_at ?? null) !== as_at &&
      `The listing is ${prices(as_at)}, and the model's claims were ${prices(config.as_at)}.`,
    inflation !== 1 &&
      "The inflation factor applies to the model's claims, and not to the listing's.",
  ]
    .filter(Boolean)
    .map((message) => ({ message }));
}
