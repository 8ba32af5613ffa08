// The promotion gate's verdict on a job's version, and how far prices move.

import { card, notice, remark } from "../dom.js";
import { exact, exactPercent, figure, layerName } from "../format.js";
import { headlines, table } from "../tables.js";

export function verdictCard({ verdict, decision, model, compared_with, promoted }) {
  if (!verdict) return null;
  return card(
    `Against the champion, ${model}@${compared_with}`,
    headlines(
      [
        "Verdict",
        verdict.is_better ? "passed" : "not passed",
        promoted ? "promoted" : "not promoted",
      ],
      ["New rows", exact(verdict.new_rows)],
      ["Rows compared", exact(verdict.claims_compared), "new, and held out"],
    ),
    !decision.includes(verdict.reason) && remark(verdict.reason),
    verdict.incompatibilities.map((each) => notice("warning", each.message)),
    verdict.scores.length > 0 && scores(verdict.scores),
    verdict.price_moves.length > 0 && priceMoves(verdict.price_moves),
    verdict.notes.map((note) => remark(note)),
  );
}

function figures(titles) {
  return Object.entries(titles).map(([name, title]) => ({
    title,
    cell: (row) => figure(row[name]),
  }));
}

function scores(rows) {
  return table("Scores", rows, [
    { title: "Score (lower is better)", cell: (row) => row.name },
    ...figures({
      champion: "Champion",
      challenger: "Challenger",
      difference: "Difference",
      standard_error: "Standard error",
      margin: "Margin",
    }),
    { title: "Passed", cell: (row) => (row.passed ? "yes" : "no") },
  ]);
}

function priceMoves(rows) {
  const ofRisks = (row) => `${change(row.change_p05)} to ${change(row.change_p95)}`;
  return table("Price moves", rows, [
    { title: "Average price", cell: measureName },
    ...figures({ champion: "Champion", challenger: "Challenger" }),
    { title: "Change", cell: (row) => change(row.change) },
    { title: "Middle 90% of risks", cell: ofRisks },
    { title: "Largest change", cell: (row) => change(row.largest_change) },
  ]);
}

function measureName(row) {
  if (row.measure === "layer") return layerName(row);
  return row.measure === "quantile" ? `${exactPercent(row.level)} quantile` : "Mean";
}

function change(share) {
  const style = { style: "percent", signDisplay: "exceptZero", minimumFractionDigits: 1 };
  return share === null ? "–" : share.toLocaleString("en-GB", style);
}
