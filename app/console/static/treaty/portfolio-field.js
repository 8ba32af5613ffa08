// The portfolio's file, with the rows that the server refused.

import { Problem } from "../api.js";
import { h, replace } from "../dom.js";
import { fileField } from "../fields.js";
import { table } from "../tables.js";

export function portfolioField() {
  const hint = "CSV, Parquet or .xlsx, with a row for each risk and a column for each factor.";
  const plain = fileField("Portfolio", hint);
  const { control } = plain;
  const refused = h("div", {});
  plain.element.append(refused);
  plain.element.classList.add("wide");
  control.addEventListener("input", () => replace(refused));

  function setError(message, problem) {
    const rows = problem?.faults.filter((each) => each.row) ?? [];
    plain.setError(rows.length ? problem.message : message);
    replace(refused, rows.length > 0 && rowTable(rows));
  }

  /** The file as it is now. A download sends this copy, whatever is saved over the file later. */
  async function copy(file) {
    try {
      return new File([await file.arrayBuffer()], file.name);
    } catch {
      // Emptied, since choosing the same file again would otherwise count as no change.
      control.value = "";
      const message = `${file.name} has changed or moved since it was chosen. Choose it again.`;
      throw new Problem(message, [{ field: "file", message }]);
    }
  }

  return { ...plain, setError, copy };
}

function rowTable(faults) {
  return table("Refused rows", faults, [
    { title: "Row", cell: (each) => each.row },
    { title: "Column", text: true, cell: (each) => each.column },
    { title: "Value", text: true, cell: (each) => String(each.value ?? "") },
    { title: "Fault", text: true, cell: (each) => each.message },
  ]);
}
