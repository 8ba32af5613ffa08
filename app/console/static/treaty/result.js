// A priced treaty, laid out.

import { basisInWords } from "../basis-fields.js";
import { card, h, remark, replace, warnings } from "../dom.js";
import { RANGE_MEANING, candidateMeasures, evidenceMeasures, evidenceRemark } from "../evidence.js";
import { selectField } from "../fields.js";
import * as format from "../format.js";
import { headlines, measure, sideBySide, table } from "../tables.js";

const { exact, exactPercent, figure, layerName, percent, range } = format;

export function treatyResult(price, fileName, downloads) {
  const models = [price.severity_model, price.frequency_model].filter(Boolean);
  const counts = price.overdispersion
    ? `negative binomial counts, variance ${figure(price.variance_to_mean)} × mean`
    : "Poisson counts";
  const placed = price.layers.some((layer) => layer.share < 1) && "for the shares given";
  const about = ({ layer }) =>
    typeof layer === "number" ? `${layerName(price.layers[layer])}: ` : "";
  return [
    card(
      models.map(format.versionName).join(" with "),
      remark([fileName, counts, ...basisInWords(price)].join(" · ")),
      headlines(
        ["Total pure premium", figure(price.total_pure_premium), placed],
        ["Total expected loss", figure(price.total_expected_loss), placed],
        ["Risks", exact(price.risks)],
        ["Expected claims", figure(price.expected_claims)],
      ),
      warnings(price.warnings.map((each) => ({ ...each, message: about(each) + each.message }))),
      price.notes.length > 0 && remark(price.notes.join(" ")),
      downloads,
    ),
    layerCard(price),
    breakdown(price.layers),
  ];
}

function layerCard({ layers, range_method, frequency_refits, frequency_draws, confidence_level }) {
  const money = (title, name, emphasis) => measure(title, (row) => figure(row[name]), emphasis);
  const ranged = (name) => range_method && measure("Range", (row) => range(row[name]));
  const atLevels = (title, name) =>
    layers[0][name].map(({ level }, at) =>
      measure(`${title} ${exactPercent(level)}`, (row) => figure(row[name][at].value)),
    );
  const any = (test) => layers.some(test);
  return card(
    "Layers, for one year",
    sideBySide("Treaty layers", layers, [
      measure("", layerName),
      any((row) => row.aggregate_deductible) &&
        measure("Aggregate deductible, at 100%", (row) => exact(row.aggregate_deductible)),
      measure("Reinstatements", (row) => format.reinstatementTerms(row.reinstatements)),
      measure("Annual cover, at 100%", (row) => format.limit(row.annual_cover)),
      measure("Share", (row) => exactPercent(row.share)),
      money("Pure premium", "pure_premium", true),
      ranged("pure_premium_range"),
      // Here and for the burning cost, null is a figure that doesn't apply, and not infinity.
      measure("Rate on line", (row) => percent(row.rate_on_line ?? undefined)),
      money("Expected reinstatement premium", "expected_reinstatement_premium"),
      money("Expected loss", "expected_loss", true),
      ranged("expected_loss_range"),
      money("Standard deviation", "std_dev"),
      ...atLevels("VaR", "var"),
      ...atLevels("TVaR", "tvar"),
      measure(`Risk adjustment ${exactPercent(confidence_level)}`, (row) =>
        figure(row.risk_adjustment ?? undefined),
      ),
      money("Expected claims to the layer", "expected_claims"),
      measure("Chance of attaching", (row) => percent(row.attachment_probability)),
      measure("Chance of exhausting", (row) => percent(row.exhaustion_probability)),
      money("Loss before aggregate terms", "loss_before_aggregate_terms"),
      any((row) => row.burning_cost !== null) &&
        measure("Burning cost, at the training book's mix", (row) =>
          figure(row.burning_cost ?? undefined),
        ),
      ...evidenceMeasures(layers),
      ...candidateMeasures(layers),
      measure("Discretisation error, relative", (row) =>
        row.discretisation.relative_error.toExponential(1).replace("0.0e+0", "0"),
      ),
    ]),
    remark(
      "Premiums and losses are for the share, with no load for risk or expenses. The pure " +
        "premium and the reinstatement premium add up to the expected loss. ",
      evidenceRemark(layers),
    ),
    range_method &&
      remark(
        RANGE_MEANING[range_method],
        !(frequency_refits || frequency_draws) && " It takes the expected claim counts as known.",
      ),
  );
}

function breakdown(layers) {
  const panels = h("div", { class: "panels" });
  const choices = layers.map((value, at) => ({ value, label: `${at + 1}: ${layerName(value)}` }));
  const picker = selectField("Break down the layer", choices);
  picker.element.classList.add("double");
  const draw = () => replace(panels, breakdownCards(picker.read()));
  picker.control.addEventListener("input", draw);
  draw();
  return [layers.length > 1 && h("div", { class: "fields" }, picker.element), panels];
}

function breakdownCards({ segments, contributors, expected_loss: total }) {
  const losses = [
    { title: "Claims to the layer", cell: (each) => figure(each.expected_claims) },
    { title: "Expected loss", cell: (each) => figure(each.expected_loss) },
    total > 0 && { title: "Of the layer", cell: (each) => percent(each.expected_loss / total) },
  ];
  const listed = (title, rows, ...names) =>
    rows.length > 0 && card(title, table(title, rows, [...names, ...losses]));
  return [
    listed(
      "Largest contributors",
      contributors,
      { title: "Row", cell: (each) => each.row },
      contributors.some((each) => each.id) && { title: "Id", text: true, cell: (each) => each.id },
    ),
    listed(
      "Segments",
      segments,
      { title: "Segment", cell: (each) => each.segment || "(blank)" },
      { title: "Risks", cell: (each) => exact(each.risks) },
    ),
  ];
}
