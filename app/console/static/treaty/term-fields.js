// The fields for a treaty's layers, its portfolio's columns, its loadings and its assumptions.

import * as shared from "../basis-fields.js";
import { selectField, textField } from "../fields.js";
import { columnField } from "../file-fields.js";
import { exact, exactPercent, reinstatementTerms } from "../format.js";
import * as notation from "../notation.js";

export function layerFields() {
  return {
    layer: shared.layerField({ placeholder: "LIMIT xs ATTACHMENT" }),
    aggregate_deductible: shared.amountField("Aggregate deductible", "none"),
    aggregate_limit: shared.limitField("Aggregate limit", "none"),
    reinstatements: textField("Reinstatements", {
      parse: notation.parseReinstatements,
      echo: reinstatementTerms,
      blank: "unlimited, free",
    }),
    share: textField("Share", { parse: notation.parseShare, echo: exactPercent, blank: "100%" }),
  };
}

export function columnFields() {
  const column = (name, blank) => columnField(`${name} column`, { blank });
  return {
    exposure: column("Exposure", "automatic"),
    expected_claims: column("Expected claims", "automatic"),
    id: column("Id", "automatic"),
    segment: column("Segment", "automatic"),
    deductible: column("Deductible", "none"),
    policy_limit: column("Policy limit", "none"),
    sum_insured: column("Sum insured", "only for terms such as 2%"),
  };
}

export function assumptionFields() {
  const dispersion = (label, hint) =>
    textField(label, { parse: notation.parseAmount, echo: exact, blank: "Poisson", hint });
  return {
    inflation: shared.inflationField(),
    project_trend: shared.projectionField(),
    given_above: shared.thresholdField(),
    variance_to_mean: dispersion("Variance to mean", "Of the portfolio's claim count"),
    overdispersion: dispersion("Or overdispersion", "Variance = mean + this × mean²"),
    levels: textField("VaR and TVaR levels", { parse: notation.parseLevels, value: "99%, 99.5%" }),
    confidence_level: textField("Risk adjustment level", {
      parse: notation.parseLevel,
      value: "75%",
    }),
    unknown_levels: selectField("Unknown levels", [
      { value: "error", label: "refuse the portfolio" },
      { value: "pool", label: "pool, with a warning" },
    ]),
    uncertainty: shared.uncertaintyField("Ranges and candidates"),
  };
}

export function loadingFields() {
  return {
    std_dev_load: shared.percentField("Risk load", "none", "Of the standard deviation"),
    cost_of_capital: shared.percentField("Or cost of capital", "none", "On TVaR less the mean"),
    capital_level: textField("Capital level", { parse: notation.parseLevel, blank: "99.5%" }),
    expenses: shared.percentField("Expenses", "none", "Of the premium"),
    brokerage: shared.percentField("Brokerage", "none", "Of the premium"),
  };
}

export function blendFields() {
  const weights = (typed) => typed.split(",").map(notation.parsePercentage);
  return {
    experience_weight: textField("Weight on experience", {
      parse: weights,
      blank: "its credibility",
      hint: "One, or one for each layer: 60%, 20%",
    }),
    exposure_weight: shared.percentField("Weight on exposure", "50%", "Of what experience leaves"),
    prior_error: shared.percentField("Error of the other methods", "30%", "For the credibility"),
  };
}
