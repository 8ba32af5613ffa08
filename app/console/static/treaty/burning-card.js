// Each past year as if under the tower.

import { card, h, remark } from "../dom.js";
import { exact, figure, layerName, percent } from "../format.js";
import { reconciliationTable, table } from "../tables.js";

export function burningCard(burnt) {
  const { count, layers, as_at } = burnt;
  const years = burnt.layers[0].years.map((each, at) => ({
    ...each,
    losses: burnt.layers.map((layer) => layer.years[at]),
    claims: count.years[at].claims,
  }));
  const all = { year: "All", premium: burnt.premium, losses: burnt.layers, emphasis: true };
  all.claims = years.reduce((sum, each) => sum + each.claims, 0);
  const lossColumn = (layer, at) => ({
    title: layerName(layer),
    cell: ({ losses }) => [figure(losses[at].loss), h("small", {}, percent(losses[at].rate))],
  });
  return card(
    "Burning cost",
    table(
      "Burning cost",
      [...years, all],
      [
        { title: "Year", cell: (each) => each.year },
        { title: "Premium", cell: (each) => figure(each.premium) },
        {
          title: "Development",
          cell: (each) => exact(each.development && Number(each.development.toFixed(3))),
        },
        { title: `Claims above ${figure(count.above)}`, cell: (each) => each.claims },
        ...layers.map(lossColumn),
      ],
    ),
    remark(
      as_at ? `Claims are indexed to ${as_at}. ` : "Claims are not indexed. ",
      `These years suggest ${figure(count.expected_claims)} claims above ${figure(count.above)} next year`,
      count.standard_error ? `, with a standard error of ${figure(count.standard_error)}.` : ".",
      burnt.quota_share > 0 && " Losses and premiums are net of the quota share.",
    ),
    reconciliationTable(burnt.reconciliation),
  );
}
