// How far a layer's price can be trusted, in the same words for quotes and treaties.

import { exact, figure, percent } from "./format.js";
import { measure } from "./tables.js";

export const RANGE_MEANING = {
  bootstrap:
    "A range runs from the 5th to the 95th percentile of bootstrap refits. It does not allow for " +
    "a wrong kind of model, and is not a confidence interval.",
  posterior:
    "A range covers the 5th to the 95th percentile of draws from the candidates' posteriors. It " +
    "allows for error in their parameters and for their disagreement, but not for a change in " +
    "the claims to come.",
};

/** A line for each of `auto`'s candidates, with its own cost for each layer. */
export function candidateMeasures(layers) {
  return (layers[0].candidates ?? []).map(({ name, weight }, at) =>
    measure(`Candidate: ${name}, weight ${percent(weight)}`, (row) =>
      figure(row.candidates[at].expected_loss),
    ),
  );
}

export function evidenceMeasures(layers) {
  if (!layers.some((row) => row.evidence)) return [];
  return [
    measure("Training claims in the layer", (row) => exact(row.evidence?.claims)),
    censored(layers) && measure("Censored claims", (row) => exact(row.evidence?.censored_claims)),
    measure("Training book: burning cost", (row) => figure(row.evidence?.burning_cost)),
    measure("Training book: model cost", (row) => figure(row.evidence?.model_cost)),
  ];
}

export function evidenceRemark(layers) {
  return [
    layers.some((row) => row.evidence) &&
      "The training book's costs are per claim and for its own risks, as a check on the model.",
    censored(layers) && " Censored claims make a burning cost too low.",
  ];
}

function censored(layers) {
  return layers.some((row) => row.evidence?.censored_claims);
}
