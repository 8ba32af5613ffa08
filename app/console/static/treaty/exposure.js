// Exposure rating: a banded profile, priced as the treaty's basis or set beside another basis.

import { json, within } from "../api.js";
import { percentField } from "../basis-fields.js";
import { folded, needed, selectField } from "../fields.js";
import { columnField, readingFields, tableField, uploadOf } from "../file-fields.js";
import { figure, versionName } from "../format.js";
import { takeAll } from "../pricing-form.js";

const OWN_FAULTS = /^(file|columns|reading|loss_ratio|premium)\b/;

export function exposureSection() {
  const optional = (label, guess, hint) => columnField(label, { blank: "none", guess, hint });
  const columns = {
    premium: columnField("Premium", { guess: /premium|^[gn][nwe]pi?$/i }),
    band_from: optional("Band from", /(^|[_ ])(from|lower|min)($|[_ ])/i),
    band_to: optional("Band to", /(^|[_ ])(to|upper|max)($|[_ ])/i),
    sum_insured: optional(
      "Or average sum insured",
      /^(av|mean).*(insured|si|tiv)$/i,
      "Of one risk",
    ),
    policy_limit: optional("Band's policy limit"),
    deductible: optional("Band's deductible"),
    loss_ratio: optional("Or a column of loss ratios", /loss.?ratio|^e?lr$/i),
  };
  const reading = readingFields();
  const file = tableField("Profile", "A row for each band, with its premium.", {
    reading,
    onPreview(preview) {
      for (const each of Object.values(columns)) each.offerColumns(preview.columns);
      // The average sum insured is better than the middle of a band.
      if (!columns.sum_insured.read()) return;
      for (const end of [columns.band_from, columns.band_to])
        end.offerColumns(preview.columns, null);
    },
  });
  const curve = selectField("Exposure curve", [], { hint: "To set beside the severity model" });
  const lossRatio = percentField("Loss ratio", "none", "Such as 60%");
  const element = folded(
    "Exposure: a banded profile",
    file,
    curve,
    ...Object.values(columns).slice(0, -1),
    lossRatio,
    columns.loss_ratio,
  );
  element.append(folded("Reading the profile", ...Object.values(reading)));

  /** Null if it is not in use. */
  function collect(take, isBasis) {
    if (!isBasis && !file.isChosen() && !curve.read()) return null;
    const named = take("profile.columns.loss_ratio", columns.loss_ratio);
    const ratio = named ? lossRatio : needed(lossRatio, "Give a loss ratio, or a column of them.");
    return {
      file: take("profile.file", file),
      curve: isBasis
        ? null
        : take("profile.severity_model", needed(curve, "Choose the curve to rate the profile on.")),
      terms: {
        loss_ratio: take("profile.loss_ratio", ratio),
        columns: takeAll(take, columns, "profile.columns."),
        reading: takeAll(take, reading, "profile.reading."),
      },
    };
  }

  /** The form that carries the profile, with these treaty terms. */
  async function upload(profile, terms) {
    const copy = await file.copy(profile.file, "profile.file");
    return uploadOf(copy, "terms", { ...terms, ...profile.terms });
  }

  /** The same tower's price on the profile, to set beside the model's. */
  async function priceBeside(profile, { layers, quota_share, alae }) {
    const terms = { severity_model: profile.curve, layers, quota_share, alae };
    const body = await upload(profile, { ...terms, whole_tower: false, uncertainty: false });
    const asked = json("v1/treaties/price-file", body);
    const price = await within("profile.", /^(?!layers|quota_share|alae)/, asked);
    const source = `Exposure is ${profile.file.name} on ${versionName(price.severity_model)}`;
    return { ...price, source: `${source}, with a premium of ${figure(price.subject_premium)}.` };
  }

  const priceAsBasis = (body) =>
    within("profile.", OWN_FAULTS, json("v1/treaties/price-file", body));
  const saved = { exposure: { curve, lossRatio }, bands: columns, profileReading: reading };
  return { element, saved, file, curve, collect, upload, priceBeside, priceAsBasis };
}
