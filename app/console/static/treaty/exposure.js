// Exposure rating: a banded profile, priced as the treaty's basis or set beside another basis.

import { percentField } from "../basis-fields.js";
import { folded, needed, restoreAll, selectField } from "../fields.js";
import { columnField, readingFields, tableField } from "../file-fields.js";
import { takeAll } from "../pricing-form.js";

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

  const isInUse = () => file.isChosen() || Boolean(curve.read());

  /** Null if it is not in use. As the basis, it is the treaty's own file. */
  function collect(take, isBasis) {
    if (!isBasis && !isInUse()) return null;
    const at = isBasis ? "" : "exposure.";
    const named = take(`${at}columns.loss_ratio`, columns.loss_ratio);
    const ratio = named ? lossRatio : needed(lossRatio, "Give a loss ratio, or a column of them.");
    const model = needed(curve, "Choose the curve to rate the profile on.");
    return {
      file: take(`${at}file`, file),
      terms: {
        ...(!isBasis && { severity_model: take("exposure.severity_model", model) }),
        loss_ratio: take(`${at}loss_ratio`, ratio),
        columns: takeAll(take, columns, `${at}columns.`),
        reading: takeAll(take, reading, `${at}reading.`),
      },
    };
  }

  function clear() {
    file.remove();
    for (const fields of Object.values(saved)) restoreAll(fields, {});
  }

  const saved = { exposure: { curve, lossRatio }, bands: columns, profileReading: reading };
  return { element, saved, file, curve, collect, isInUse, clear };
}
