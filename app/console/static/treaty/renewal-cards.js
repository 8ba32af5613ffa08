// What a renewal adds to the layers' figures: the blend, the premium, the net and a comparison.

import { card, h, remark } from "../dom.js";
import { exact, exactPercent, figure, layerName, percent, versionName } from "../format.js";
import { measure, sideBySide, table } from "../tables.js";

const WEIGHTS = { model: "Model", experience: "Experience", exposure: "Exposure" };

export function blendCard({ layers }, sources) {
  if (!layers.every((each) => each.blend)) return null;
  const method = ([name, title]) =>
    layers[0].blend[`${name}_loss`] !== null &&
    measure(title, ({ blend }) => [
      figure(blend[`${name}_loss`]),
      h("small", {}, `weight ${percent(blend[`${name}_weight`])}`),
    ]);
  return card(
    "Expected loss by each method",
    sideBySide("Methods", layers, [
      measure("", layerName),
      ...Object.entries(WEIGHTS).map(method),
      measure("Blend", ({ blend }) => figure(blend.expected_loss), true),
      layers[0].blend.credibility !== null &&
        measure("Credibility of the experience", ({ blend }) => percent(blend.credibility)),
    ]),
    remark(sources.filter(Boolean).join(" "), " To change a weight, open “Weights in the blend”."),
  );
}

export function hasLoads(layers) {
  return layers.some(({ technical: each }) => each?.risk_load || each?.expenses || each?.brokerage);
}

export function technicalCard({ layers }) {
  if (!hasLoads(layers)) return null;
  const money = (title, name, emphasis) =>
    measure(title, (row) => figure(row.technical?.[name]), emphasis);
  return card(
    "From loss to premium",
    sideBySide("Technical premium", layers, [
      measure("", layerName),
      money(layers[0].blend ? "Blended loss" : "Expected loss", "expected_loss"),
      money("Risk load", "risk_load"),
      money("Expenses", "expenses"),
      money("Brokerage", "brokerage"),
      money("Less reinstatement premium", "expected_reinstatement_premium"),
      money("Technical premium", "premium", true),
    ]),
  );
}

export function wholeTowerCard({ whole_tower: whole, given_above }) {
  if (!whole) return null;
  const parts = [
    { title: "Gross", ...whole.gross },
    whole.quota_share && { title: "Quota share", ...whole.quota_share },
    { title: "Ceded to the layers", ...whole.ceded },
    { title: "Net", ...whole.net },
  ].filter(Boolean);
  const sampled = parts.filter((each) => each.method === "sampled");
  const error = Math.max(...sampled.map((each) => each.relative_error));
  return card(
    "Gross, ceded and net, for one year",
    sideBySide("Gross, ceded and net", parts, [
      measure("", (part) => part.title),
      ...yearMeasures("", whole.gross, (part) => part),
    ]),
    remark(
      "These are the severity model's losses, with no blend and before any premium.",
      given_above > 0 && ` They leave out claims up to ${figure(given_above)}.`,
      sampled.length > 0 && ` Ceded and net VaR and TVaR are sampled, to about ${percent(error)}.`,
    ),
  );
}

export function comparisonCard({ comparison }) {
  if (!comparison.length) return null;
  const whole = comparison.find((each) => each.whole_tower)?.whole_tower;
  return card(
    "Structures compared",
    sideBySide("Structures", comparison, [
      measure("", (each) => each.name),
      measure("Model", (each) => versionName(each.severity_model)),
      measure("Layers", (each) => each.layers.map((layer) => h("div", {}, layer))),
      measure("Quota share", (each) => exactPercent(each.quota_share)),
      measure("Expected loss", (each) => figure(each.expected_loss)),
      measure("Pure premium", (each) => figure(each.pure_premium), true),
      comparison.some((each) => each.technical_premium !== null) &&
        measure("Technical premium", (each) => figure(each.technical_premium ?? undefined), true),
      ...(whole ? yearMeasures("Net: ", whole.net, (each) => each.whole_tower?.net) : []),
    ]),
    remark("Structure 1 is the one in the form. Nothing here is blended, or prices a quota share."),
  );
}

export function bandCard({ bands }) {
  if (!bands.length) return null;
  const given = (title, name) =>
    bands.some((each) => each[name]) && { title, cell: (each) => exact(each[name] ?? undefined) };
  return card(
    "How each band was rated",
    table("Bands", bands, [
      { title: "Row", cell: (each) => each.row },
      given("Sum insured", "sum_insured"),
      given("Deductible", "deductible"),
      given("Limit", "policy_limit"),
      given("Premium", "premium"),
      { title: "Loss ratio", cell: (each) => exactPercent(each.loss_ratio) },
      { title: "Expected claims", cell: (each) => figure(each.expected_claims) },
    ]),
  );
}

function yearMeasures(prefix, example, totalOf) {
  const atLevels = (title, name) =>
    example[name].map(({ level }, at) =>
      measure(`${prefix}${title} ${exactPercent(level)}`, (item) =>
        figure(totalOf(item)?.[name][at].value),
      ),
    );
  return [
    measure(`${prefix}Mean`, (item) => figure(totalOf(item)?.mean)),
    ...atLevels("VaR", "var"),
    ...atLevels("TVaR", "tvar"),
  ];
}
