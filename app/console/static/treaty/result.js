// A priced treaty, laid out.

import { basisInWords } from "../basis-fields.js";
import { card, h, remark, replace } from "../dom.js";
import { RANGE_MEANING, candidateMeasures, evidenceMeasures, evidenceRemark } from "../evidence.js";
import { selectField } from "../fields.js";
import * as format from "../format.js";
import { headlines, measure, sideBySide, table } from "../tables.js";
import { burningCard } from "./burning-card.js";
import * as cards from "./renewal-cards.js";
import { towerChart } from "./tower-chart.js";

const { exact, exactPercent, figure, layerName, percent, range } = format;

/** `source` names the file that was priced, and `listing` and `profile` the other methods'. */
export function treatyResult(price, { source, listing, profile }, downloads) {
  const { experience, beside } = price;
  const isLoaded = price.layers.every((layer) => layer.technical);
  const sources = [
    experience && `Experience is ${listing}.`,
    beside && `Exposure is ${profile} on ${format.versionName(beside.severity_model)}.`,
  ];
  return [
    card(
      [price.severity_model, price.frequency_model]
        .filter(Boolean)
        .map(format.versionName)
        .join(" with "),
      h(
        "div",
        { class: "lead" },
        h("div", {}, totals(price, isLoaded), priceTable(price, isLoaded)),
        towerChart(price.layers, (layer) =>
          isLoaded ? layer.technical.premium : layer.pure_premium,
        ),
      ),
      remark([source, ...assumed(price)].filter(Boolean).join(" · ")),
      foldedList("warning", inWords(price)),
      foldedList("note", price.notes),
      downloads,
    ),
    cards.blendCard(price, sources),
    cards.comparisonCard(price),
    h("div", { class: "panels fitted" }, cards.technicalCard(price), cards.wholeTowerCard(price)),
    experience && burningCard(experience),
    layerCard(price),
    cards.bandCard(price),
    (price.risks > 1 || price.layers[0].segments.length > 0) && breakdown(price.layers),
  ];
}

function totals(price, isLoaded) {
  const placed = price.layers.some((layer) => layer.share < 1) && "for the shares given";
  const bare = !cards.hasLoads(price.layers) && "with no loadings";
  const isBlended = price.layers.some((layer) => layer.blend);
  const loss = isBlended
    ? price.layers.reduce((sum, layer) => sum + layer.blend.expected_loss, 0)
    : price.total_expected_loss;
  return headlines(
    isLoaded
      ? [
          "Total technical premium",
          figure(price.total_technical_premium),
          [placed, bare].filter(Boolean).join(", "),
        ]
      : ["Total pure premium", figure(price.total_pure_premium), placed],
    [isBlended ? "Total blended loss" : "Total expected loss", figure(loss), placed],
    price.risks > 1 && [price.basis === "exposure" ? "Bands" : "Risks", exact(price.risks)],
    ["Expected claims", figure(price.expected_claims)],
  );
}

function priceTable({ layers, subject_premium, range_method, frequency_model }, isLoaded) {
  const priced = (layer) =>
    isLoaded
      ? layer.technical
      : { ...layer, premium: layer.pure_premium, premium_range: layer.pure_premium_range };
  const rate = (title, name) => ({ title, cell: (row) => percent(priced(row)[name] ?? undefined) });
  return [
    table("Prices", layers, [
      { title: "Layer", cell: layerName },
      {
        title: isLoaded ? "Technical premium" : "Pure premium",
        cell: (row) => [
          h("strong", {}, figure(priced(row).premium)),
          range_method && h("small", {}, range(priced(row).premium_range)),
        ],
      },
      rate("Rate on line", "rate_on_line"),
      isLoaded && subject_premium && rate("Rate on premium", "rate_on_subject_premium"),
    ]),
    range_method &&
      remark(
        "A range is for the error in the fitted models alone.",
        !frequency_model && " It takes the expected number of claims as known.",
        isLoaded && " It holds the risk load and any other method fixed.",
      ),
  ];
}

function assumed(price) {
  return [
    price.overdispersion
      ? `negative binomial counts, variance ${figure(price.variance_to_mean)} × mean`
      : "Poisson counts",
    price.quota_share && `after a quota share of ${exactPercent(price.quota_share)}`,
    price.subject_premium && `subject premium ${figure(price.subject_premium)}`,
    ...basisInWords(price),
  ];
}

function inWords({ warnings, layers }) {
  const about = ({ layer }) => (typeof layer === "number" ? `${layerName(layers[layer])}: ` : "");
  return warnings.map((each) => about(each) + each.message);
}

function foldedList(noun, messages) {
  const items = [...new Set(messages)];
  return (
    items.length > 0 &&
    h(
      "details",
      { class: noun === "warning" ? "notice warning" : "quiet" },
      h("summary", {}, `${items.length} ${noun}${items.length > 1 ? "s" : ""}`),
      h(
        "ul",
        {},
        items.map((each) => h("li", {}, each)),
      ),
    )
  );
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
    "The severity model's layers, for one year",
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
      measure("Numerical error", (row) => percent(row.discretisation.relative_error)),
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
