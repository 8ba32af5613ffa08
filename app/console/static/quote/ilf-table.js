// A risk's increased limit factors, on screen and as a file.

import { save } from "../api.js";
import { basisInWords } from "../basis-fields.js";
import { button, card, h, remark, warnings } from "../dom.js";
import { exact, figure, limit, versionName } from "../format.js";
import { table } from "../tables.js";

/** `ilf` has the reply's rows and warnings, and the `basis` that they were asked on. */
export function ilfCard(ilf, { model, warnings: shown }) {
  const isNew = ({ message }) => !shown.some((each) => each.message === message);
  const download = () => save(ilfFile(ilf, model), `${versionName(model)}-ilfs.csv`);
  return card(
    "Increased limit factors",
    table(
      "Increased limit factors",
      ilf.rows.map((each) => ({ ...each, emphasis: each.limit === ilf.basic })),
      [
        { title: "Limit", cell: (each) => limit(each.limit) },
        {
          title: ilf.basis.alae ? "Limited mean, with ALAE" : "Limited mean",
          cell: (each) => figure(each.limited_expected_value),
        },
        { title: "Factor", cell: (each) => figure(each.factor) },
      ],
    ),
    warnings(ilf.warnings.filter(isNew)),
    remark(`Per claim, on a basic limit of ${exact(ilf.basic)}, and with no risk load.`),
    h("div", { class: "actions" }, button("Download ILFs", download)),
  );
}

function ilfFile({ rows, basic, basis, warnings: found }, model) {
  const number = (value) => value ?? "infinite";
  const lines = [
    ["limit", "limited_mean", "factor"],
    ...rows.map((each) => [
      each.limit ?? "unlimited",
      number(each.limited_expected_value),
      number(each.factor),
    ]),
    [],
    ["Model", versionName(model)],
    ["Date", new Date().toISOString().slice(0, 10)],
    ["Basic limit", basic],
    ...basisInWords(basis).map((each) => ["Basis", each]),
    ...Object.entries(basis.risk).map(([name, value]) => ["Risk", name, value ?? "missing"]),
    ...found.map((each) => ["Warning", each.message]),
  ];
  const text = lines.map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join("");
  return new Blob(["\ufeff", text], { type: "text/csv" });
}

/** A spreadsheet runs text that starts like a formula, unless an apostrophe comes first. */
function csvCell(value) {
  if (typeof value === "number") return value;
  return `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"`;
}
