// One version of a model: what it prices, its siblings and its rating factors.

import { aliasesOf } from "../catalog.js";
import { card, h, remark } from "../dom.js";
import { exact, figure, isoDate, percent, threshold, utcTime, versionName } from "../format.js";
import { headlines, table } from "../tables.js";
import { trainingWarnings } from "./warnings.js";

const MOST_LEVELS = 12;

export function versionLink(version, label, page = "models") {
  return h("a", { href: `#/${page}/${versionName(version)}` }, label);
}

export function publishedAt({ created_at }) {
  return utcTime(created_at);
}

export function versionCards(detail, promotion) {
  const { name } = detail;
  const { features } = detail.feature_schema;
  const versions = detail.versions.map((each) => ({
    ...each,
    emphasis: each.version === detail.version,
  }));
  return [
    card(
      versionName(detail),
      remark(purpose(detail), " ", versionLink(detail, "Quote with this version", "quote")),
      detail.curve ? h("p", {}, detail.curve.in_words) : fitHeadlines(detail),
      detail.selection && h("p", {}, detail.selection.reason),
      trainingWarnings(detail),
    ),
    h(
      "div",
      { class: "panels" },
      card(
        "Versions",
        table("Versions", versions.reverse(), [
          { title: "Version", cell: (v) => versionLink({ ...v, name }, `${name}@${v.version}`) },
          { title: "Kind", text: true, cell: (v) => v.kind },
          { title: "Aliases", text: true, cell: (v) => aliasesOf(detail, v.version).join(", ") },
          { title: "Published", cell: publishedAt },
        ]),
        promotion,
      ),
      card(
        "Rating factors",
        features.length
          ? table("Rating factors", features, [
              { title: "Factor", cell: (each) => each.name },
              !detail.curve && { title: "Seen in training", text: true, cell: seen },
            ])
          : remark("None: every risk has the same distribution."),
      ),
    ),
  ];
}

function fitHeadlines(detail) {
  const { data, selection } = detail;
  const chosen = selection?.candidates.filter((each) => each.weight > 0) ?? [];
  const [first, ...others] = chosen.toSorted((a, b) => b.weight - a.weight);
  return headlines(
    ["Kind", detail.kind, detail.family.replace("_", " ")],
    first && [
      "It chose",
      others.length ? `a blend of ${chosen.length}` : first.name,
      others.length > 0 && `led by ${first.name}, at ${percent(first.weight)}`,
    ],
    ["Training rows", exact(data.rows), data.file],
    ["Largest seen", figure(data.largest), data.target],
    detail.range_method === "posterior"
      ? ["Ranges", "posterior draws"]
      : ["Bootstrap refits", exact(detail.bootstrap_refits)],
    detail.config.as_at && ["Indexed to", detail.config.as_at],
    detail.development && [
      "Open claims",
      detail.development.basis === "developed" ? "developed" : "not developed",
      detail.development.open_share !== null &&
        `${percent(detail.development.open_share)} of the cost`,
    ],
    ...detail.trends.map((each) => [
      `Trend in ${each.factor}`,
      `${each.rate < 0 ? "-" : "+"}${percent(Math.abs(each.rate))} a year`,
      `standard error ${percent(each.standard_error)}` +
        (typeof each.latest_rate === "number" ? "; along a curve, so see the report" : ""),
    ]),
  );
}

function purpose({ quantity, given_above, counts_above }) {
  const least = quantity === "frequency" ? counts_above : given_above;
  const claims = least === null ? "claims" : `claims above ${threshold(least)}`;
  return quantity === "frequency"
    ? `A model of the number of ${claims} in one unit of exposure.`
    : `A model of the size of ${claims}.`;
}

function seen(feature) {
  const missing = feature.nullable ? ", or missing" : "";
  if (feature.kind === "numeric") {
    const spell = feature.unit === "date" ? isoDate : exact;
    return `${spell(feature.minimum)} to ${spell(feature.maximum)}${missing}`;
  }
  const levels = [...feature.levels, ...feature.pooled];
  const more = levels.length > MOST_LEVELS ? ` and ${levels.length - MOST_LEVELS} more` : "";
  return levels.slice(0, MOST_LEVELS).join(", ") + more + missing;
}
