// The treaty page: a tower of layers on an uploaded portfolio.

import { json } from "../api.js";
import * as shared from "../basis-fields.js";
import { versionChoices } from "../catalog.js";
import { h, remark } from "../dom.js";
import { InputError, folded, grid, layerList, selectField, textField } from "../fields.js";
import { exact, exactPercent, reinstatementTerms, versionName } from "../format.js";
import * as notation from "../notation.js";
import { pricingForm, takeAll } from "../pricing-form.js";
import { downloads } from "./downloads.js";
import { portfolioField } from "./portfolio-field.js";
import { treatyResult } from "./result.js";

export function treatyPage() {
  const severity = selectField("Severity model", []);
  const frequency = selectField("Frequency model", []);
  const portfolio = portfolioField();
  const tower = layerList(layerFields);
  const [columns, reading, assumptions] = [columnFields(), readingFields(), assumptionFields()];
  const chosen = { ...severity, read: () => severity.read() ?? unchosen() };
  for (const each of [severity, frequency]) each.element.classList.add("double");

  const { form, result, invalidate } = pricingForm({
    action: "Price",
    invitation: "Choose the models and a portfolio, write the tower, and press Price.",
    sections: [
      grid([severity, frequency, portfolio]),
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
      folded("Columns of the file", ...Object.values(columns)),
      folded("Reading the file", ...Object.values(reading)),
      folded("Assumptions and figures", ...Object.values(assumptions)),
    ],
    collect: (take) => ({
      file: take("file", portfolio),
      terms: {
        severity_model: take("severity_model", chosen),
        frequency_model: take("frequency_model", frequency),
        layers: tower.rows().map(({ layer, ...terms }, at) => ({
          ...take(`layers[${at}]`, layer),
          ...takeAll(take, terms, `layers[${at}].`),
        })),
        columns: takeAll(take, columns, "columns."),
        reading: takeAll(take, reading, "reading."),
        ...takeAll(take, assumptions),
      },
    }),
    price: async ({ file, terms }) => {
      const copy = await portfolio.copy(file);
      const upload = new FormData();
      upload.set("terms", JSON.stringify(terms));
      upload.set("file", copy);
      const price = await json("v1/treaties/price-file", upload);
      const stem = `${copy.name.replace(/\.[^.]*$/, "")}-${versionName(price.severity_model)}`;
      return treatyResult(price, copy.name, downloads(upload, stem));
    },
  });

  async function show() {
    const choices = await versionChoices();
    const before = [severity.read(), frequency.read()].join();
    // Nothing is chosen for the user: two books' models may well share their factors' names.
    severity.offer([{ value: null, label: "Choose a model" }, ...choices.severity]);
    frequency.offer([{ value: null, label: "None: counts are in the file" }, ...choices.frequency]);
    if (before !== [severity.read(), frequency.read()].join()) invalidate();
  }

  return { element: h("div", { class: "stack" }, form, result), show };
}

function unchosen() {
  throw new InputError("Choose the model of the claims' size.");
}

function layerFields() {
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

function columnFields() {
  const column = (name, blank) => textField(`${name} column`, { parse: String, blank });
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

function readingFields() {
  const blank = "automatic";
  return {
    decimal: selectField("Decimal mark", [
      { value: undefined, label: blank },
      { value: ".", label: "point: 1,234.5" },
      { value: ",", label: "comma: 1.234,5" },
    ]),
    date_order: selectField("Date order", [
      { value: undefined, label: blank },
      { value: "dmy", label: "day first: 31/01/2024" },
      { value: "mdy", label: "month first: 01/31/2024" },
      { value: "ymd", label: "year first: 24/01/31" },
    ]),
    sheet: textField("Sheet", { parse: String, blank, hint: "Of a workbook, by name or place" }),
    delimiter: textField("Delimiter", { parse: String, blank, hint: "One character, or tab" }),
    encoding: textField("Encoding", { parse: String, blank, hint: "Such as utf-8 or cp1252" }),
    header_row: textField("Header row", { parse: notation.parseAmount, blank }),
  };
}

function assumptionFields() {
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
