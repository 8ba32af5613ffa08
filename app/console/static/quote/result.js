// A quote's figures, laid out.

import { basisInWords } from "../basis-fields.js";
import { card, h, notice, remark, warnings } from "../dom.js";
import { RANGE_MEANING, candidateMeasures, evidenceMeasures, evidenceRemark } from "../evidence.js";
import { exact, exactPercent, figure, layerName, percent, range, versionName } from "../format.js";
import { headlines, measure, sideBySide, table } from "../tables.js";
import { countChart, severityCharts } from "./charts.js";
import { ilfCard } from "./ilf-table.js";

export function severityResult(asked, quote, curves) {
  const terms = basisInWords({ ...asked, given_above: quote.given_above });
  const noun = asked.deductible || asked.policy_limit ? "Payment" : "Claim size";
  const meanTitle = noun === "Payment" ? "Mean payment per claim" : "Mean claim size";
  return [
    summary(quote, asked.alae ? `${meanTitle}, with ALAE` : meanTitle, terms.join(" · ")),
    quote.layers.length > 0 && layerCard(quote),
    asked.alae && remark("The density and the exceedance curve are of the indemnity alone."),
    !curves && notice("warning", "Next to nothing is paid on these terms, so there are no charts."),
    h(
      "div",
      { class: "panels" },
      curves && severityCharts(curves, quote.layers, noun),
      levelCard(quote),
      curves && ilfCard(curves.ilf, quote),
      curves && claimTypeCard(curves.summary),
    ),
  ];
}

export function frequencyResult(quote, bars) {
  return [
    summary(quote, "Expected claims", "In one unit of exposure"),
    h("div", { class: "panels" }, countChart(bars), levelCard(quote, exact)),
  ];
}

function summary(quote, meanTitle, basis) {
  const { annual, uncertainty } = quote;
  const models = [quote.model, quote.frequency_model].filter(Boolean).map(versionName);
  const exposure = annual && `for an exposure of ${exact(annual.exposure)}`;
  return card(
    models.join(" with "),
    basis && remark(basis),
    quote.model.basis === "developed" && remark("The model's claims were developed to final cost."),
    headlines(
      [meanTitle, figure(quote.mean), uncertainty?.mean && `range ${range(uncertainty.mean)}`],
      annual && ["Annual claims", figure(annual.expected_claims), exposure],
      annual && ["Annual cost", figure(annual.expected_loss), exposure],
    ),
    warnings(quote.warnings),
    uncertainty?.method && remark(RANGE_MEANING[uncertainty.method]),
  );
}

function layerCard({ layers, annual, uncertainty }) {
  const rows = layers.map((layer, at) => ({
    ...layer,
    annual: annual?.layers[at],
    range: uncertainty?.layers[at].expected_loss,
    annualRange: uncertainty?.layers[at].annual_expected_loss,
    candidates: uncertainty?.layers[at].candidates,
    evidence: uncertainty?.layers[at].evidence,
  }));
  return card(
    "Layers",
    sideBySide("Layers", rows, [
      measure("", layerName),
      measure("Expected loss per claim", (row) => figure(row.expected_loss), true),
      uncertainty?.method && measure("Range", (row) => range(row.range)),
      measure("Standard deviation", (row) => figure(row.std_dev)),
      measure("Chance a claim attaches", (row) => percent(row.attachment_probability)),
      measure("Chance a claim exhausts", (row) => percent(row.exhaustion_probability)),
      annual && measure("Annual cost", (row) => figure(row.annual.expected_loss), true),
      rows[0].annualRange && measure("Annual range", (row) => range(row.annualRange)),
      annual && measure("Annual claims to the layer", (row) => figure(row.annual.expected_claims)),
      ...evidenceMeasures(rows),
      ...candidateMeasures(rows),
    ]),
    remark(evidenceRemark(rows)),
  );
}

function claimTypeCard({ note, claim_types, cdf_error }) {
  const within = percent(Math.max(Math.ceil(1000 * cdf_error), 1) / 1000);
  return card(
    "Claim types: a summary",
    table("Claim types", claim_types, [
      { title: "Type", cell: (_, at) => at + 1 },
      { title: "Weight", cell: (each) => percent(each.weight) },
      { title: "Median", cell: (each) => figure(each.median) },
      { title: "Spread", cell: (each) => (each.spread ? each.spread.toFixed(2) : "fixed") },
    ]),
    remark(
      `${note} It is of the model's claims before any terms, and its CDF is within ${within} of ` +
        "theirs. The spread is the standard deviation of the log.",
    ),
  );
}

function levelCard({ quantiles, tvar, uncertainty }, writeQuantile = figure) {
  const ranged = (figures, ranges, write) => (_, at) => [
    write(figures[at].value),
    uncertainty?.method && h("small", {}, range(uncertainty[ranges][at])),
  ];
  return (
    quantiles.length > 0 &&
    card(
      "Quantiles and TVaR",
      table("Quantiles and TVaR", quantiles, [
        { title: "Level", cell: (each) => exactPercent(each.level) },
        { title: "Quantile", cell: ranged(quantiles, "quantiles", writeQuantile) },
        { title: "TVaR", cell: ranged(tvar, "tvar", figure) },
      ]),
    )
  );
}
