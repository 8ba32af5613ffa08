// The treaty page: a tower of layers on a portfolio, a claim count, a listing or a profile.

import { json, modelPath } from "../api.js";
import * as shared from "../basis-fields.js";
import { versionChoices } from "../catalog.js";
import { h, notice, remark, replace } from "../dom.js";
import { InputError, folded, grid, layerList, needed, selectField } from "../fields.js";
import { readingFields, tableField } from "../file-fields.js";
import { versionName } from "../format.js";
import { pricingForm, takeAll } from "../pricing-form.js";
import { keptStructures } from "./comparing.js";
import { downloads } from "./downloads.js";
import { experienceSection } from "./experience.js";
import { exposureSection } from "./exposure.js";
import { treatyResult } from "./result.js";
import { structureKeeper } from "./saving.js";
import * as termFields from "./term-fields.js";

const BASES = [
  { value: "portfolio", label: "a portfolio of risks" },
  { value: "listing", label: "a listing and yearly premiums" },
  { value: "profile", label: "a banded profile" },
  { value: "count", label: "a number that I give" },
];

export function treatyPage() {
  const severity = selectField("Severity model", []);
  const basis = selectField("Claim counts come from", BASES);
  const frequency = selectField("Frequency model", []);
  const count = shared.amountField(
    "Claims a year",
    undefined,
    "Above the model's threshold, if any",
  );
  const quotaShare = shared.percentField("Quota share", "none", "Ceded before the layers");
  const subject = shared.amountField("Subject premium", "none", "Next year's, net of quota share");
  const tower = layerList(termFields.layerFields);
  const [columns, reading] = [termFields.columnFields(), readingFields()];
  const portfolio = tableField("Portfolio", "CSV, Parquet or .xlsx, with a row for each risk.", {
    reading,
    onPreview: (found) =>
      Object.values(columns).forEach((each) => each.offerColumns(found.columns)),
  });
  const [loading, alae] = [termFields.loadingFields(), shared.alaeFields()];
  const [blend, assumptions] = [termFields.blendFields(), termFields.assumptionFields()];
  const [experience, exposure] = [experienceSection(), exposureSection()];
  const kept = keptStructures(() => attempt(structure));
  for (const each of [severity, basis, frequency]) each.element.classList.add("double");
  const portfolioSection = h(
    "div",
    { class: "spaced" },
    grid([portfolio]),
    folded("Columns of the file", ...Object.values(columns)),
    folded("Reading the file", ...Object.values(reading)),
  );
  /** The severity model, once it has loaded. */
  let model = null;
  let looking = Promise.resolve();
  let lastBasis;
  let pin = (chosen) => chosen;
  const news = h("div", { "aria-live": "polite" });
  const keeper = structureKeeper(
    {
      main: { severity, basis, frequency, count, quotaShare, subject, tower, kept: kept.field },
      ...{ columns, reading, loading, alae, blend, assumptions },
      ...experience.saved,
      ...exposure.saved,
    },
    () => {
      showWhatApplies();
      looking = lookAtModel();
      invalidate();
    },
    () => [portfolio, exposure.file].forEach((each) => each.remove()),
  );

  const { form, result, invalidate, attempt } = pricingForm({
    action: "Price",
    invitation:
      "Choose a model and where the claim counts come from, write the tower, and press Price.",
    sections: [
      grid([severity, basis, frequency, count, subject, quotaShare]),
      news,
      portfolioSection,
      experience.element,
      exposure.element,
      h(
        "fieldset",
        {},
        h("legend", {}, "Tower"),
        remark(
          "Write a layer as 200k xs 50k, and reinstatements as none, 2 at 100% or 1 free, 1 at " +
            "50%. Amounts are for the whole layer, before the share.",
        ),
        tower.element,
      ),
      folded("Loadings and claim expenses", ...Object.values({ ...loading, ...alae })),
      folded("Weights in the blend", ...Object.values(blend)),
      kept.element,
      folded("Assumptions and figures", ...Object.values(assumptions)),
    ],
    ready: () =>
      Promise.all([
        offerModels(),
        looking,
        portfolio.seen(),
        exposure.file.seen(),
        experience.seen(),
      ]),
    collect,
    price,
  });

  function showWhatApplies() {
    const chosen = (lastBasis = basis.read());
    frequency.element.hidden = chosen !== "portfolio";
    count.element.hidden = chosen !== "count";
    // A model with rating factors needs risks to spread a count over.
    const hasFactors = model?.feature_schema.features.length > 0;
    portfolioSection.hidden = chosen === "profile" || (chosen !== "portfolio" && !hasFactors);
    exposure.curve.element.hidden = chosen === "profile";
    experience.element.open ||= chosen === "listing";
    exposure.element.open ||= chosen === "profile";
  }

  async function lookAtModel() {
    const chosen = severity.read();
    const failed = (error) => severity.setError(error.message);
    const detail = chosen && (await json(modelPath(pin(chosen))).catch(failed));
    if (chosen !== severity.read() || (chosen && !detail)) return;
    model = detail;
    experience.follow(model?.config);
    showWhatApplies();
  }

  function structure(take) {
    return {
      severity_model: take(
        "severity_model",
        needed(severity, "Choose the model of the claims' size."),
      ),
      quota_share: take("quota_share", quotaShare) ?? 0,
      layers: tower.rows().map(({ layer, ...terms }, at) => ({
        ...take(`layers[${at}]`, layer),
        ...takeAll(take, terms, `layers[${at}].`),
      })),
    };
  }

  function collect(take) {
    const chosen = basis.read();
    const loads = takeAll(take, loading, "loading.");
    const listing = experience.collect(take, chosen === "listing");
    const { experience_weight, ...weighting } = blend;
    const terms = {
      ...structure(take),
      frequency_model: chosen === "portfolio" ? take("frequency_model", frequency) : undefined,
      claim_count: chosen === "count" ? take("claim_count", count) : undefined,
      subject_premium: take(
        "subject_premium",
        listing
          ? needed(subject, "This turns the experience's rates into next year's losses.")
          : subject,
      ),
      loading: Object.values(loads).some((each) => each !== undefined) ? loads : undefined,
      alae: shared.takeAlae(take, alae),
      alternatives: kept.alternatives(),
      ...takeAll(take, { ...weighting, ...assumptions }),
    };
    return {
      chosen,
      terms,
      listing,
      weights: take("weights", { ...experience_weight, read: () => layerWeights(listing) }),
      profile: exposure.collect(take, chosen === "profile"),
      risks: !portfolioSection.hidden && {
        file: take("file", portfolio),
        columns: takeAll(take, columns, "columns."),
        reading: takeAll(take, reading, "reading."),
      },
    };
  }

  function layerWeights(listing) {
    const [weights, layers] = [blend.experience_weight.read(), tower.rows()];
    if (!weights) return [];
    if (!listing) throw new InputError("There is no experience to give this weight to.");
    if (weights.some((each) => each > 1)) throw new InputError("A weight is 100% at most.");
    if (weights.length === 1) return layers.map(() => weights[0]);
    if (weights.length === layers.length) return weights;
    throw new InputError(`Give one weight, or ${layers.length}: one for each layer.`);
  }

  async function price({ chosen, terms, listing, weights, profile, risks }) {
    const pinned = (part) => ({ ...part, severity_model: pin(part.severity_model) });
    const isBeside = profile && chosen !== "profile";
    const { file, ...layout } =
      chosen === "profile" ? { ...profile.terms, file: profile.file } : risks || {};
    const asked = {
      ...pinned(terms),
      ...layout,
      frequency_model: pin(terms.frequency_model),
      alternatives: terms.alternatives.map(pinned),
      layers: terms.layers.map((layer, at) => ({ ...layer, experience_weight: weights[at] })),
      experience: listing,
      counts_from_listing: chosen === "listing",
      exposure: isBeside ? pinned(profile.terms) : undefined,
    };
    const body = new FormData();
    body.set("terms", JSON.stringify(asked));
    if (file) body.set("file", await portfolioOf(chosen).copy(file));
    if (isBeside) body.set("profile", await exposure.file.copy(profile.file, "exposure.file"));
    const priced = await json("v1/treaties/renewal", body);
    const source = file?.name ?? (listing && experience.name());
    const stem = `${source?.replace(/\.[^.]*$/, "") ?? "treaty"}-${versionName(priced.severity_model)}`;
    const names = { source, listing: listing && experience.name(), profile: profile?.file.name };
    return treatyResult(priced, names, downloads(body, stem));
  }

  function portfolioOf(chosen) {
    return chosen === "profile" ? exposure.file : portfolio;
  }

  async function offerModels() {
    const choices = await versionChoices();
    const pickers = [severity, frequency, exposure.curve];
    const versions = () => pickers.map((each) => pin(each.read())).join();
    const before = versions();
    pin = choices.pin;
    // Nothing is chosen for the user: two books' models may well share their factors' names.
    severity.offer([{ value: null, label: "Choose a model" }, ...choices.severity]);
    frequency.offer([{ value: null, label: "None: counts are in the file" }, ...choices.frequency]);
    exposure.curve.offer([{ value: null, label: "None" }, ...choices.severity]);
    if (before === versions()) return;
    invalidate();
    await (looking = lookAtModel());
  }

  /** What was set beside one book's price is not blended into the next book's. */
  function dropOtherMethods(isDropped) {
    const methods = { listing: experience, profile: exposure };
    const dropped = Object.keys(methods).filter(
      (name) => isDropped(name) && methods[name].isInUse(),
    );
    for (const name of dropped) methods[name].clear();
    if (dropped.includes("listing")) blend.experience_weight.restore();
    keeper.keep();
    const words = `The ${dropped.join(" and the ")} of the last price will not be blended in, unless chosen again.`;
    replace(news, dropped.length > 0 && notice("info", words));
  }

  async function show(sharedStructure) {
    await Promise.all([offerModels(), experience.offerDatasets()]);
    keeper.start(sharedStructure);
  }

  form.addEventListener("input", keeper.edited);
  form.addEventListener("change", keeper.keep);
  basis.control.addEventListener("input", () => {
    dropOtherMethods((name) => name === lastBasis);
    showWhatApplies();
  });
  severity.control.addEventListener("input", () => {
    const isOtherBook = model && severity.read()?.split("@")[0] !== model.name;
    const isComparing = kept.alternatives().length > 0;
    if (isOtherBook && !isComparing) dropOtherMethods((name) => name !== lastBasis);
    if (isOtherBook && isComparing && (experience.isInUse() || exposure.isInUse())) {
      replace(news, notice("warning", "The listing or profile below is still blended in."));
    }
    looking = lookAtModel();
  });
  addEventListener("focus", () => form.isConnected && offerModels().catch(invalidate));
  showWhatApplies();
  return { element: h("div", { class: "stack" }, keeper.element, form, result), show };
}
