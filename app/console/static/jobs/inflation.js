// How a fit allows for inflation: not at all, by a fitted trend, or by an index.

import { asAtField, indexField, indexText } from "../basis-fields.js";
import { InputError, needed, selectField } from "../fields.js";
import { tableField } from "../file-fields.js";
import { LABELS } from "../wording.js";

const MOST_INDEX_ROWS = 200;
const METHODS = [
  { value: "none", label: "none" },
  { value: "index", label: "index the claims" },
  { value: "trend", label: "fit a trend" },
];

/** `date` is the field for the column of dates. */
export function inflationFields(date, suggested) {
  // Claims above a fixed threshold hardly show their inflation, so a listing needs an index.
  const isListing = Boolean(suggested.truncation ?? suggested.above);
  const guessed = suggested.trend && (isListing ? "index" : "trend");
  const usual = indexText(suggested.index)
    ? "index"
    : suggested.schema?.dates?.length
      ? "trend"
      : guessed;
  const method = selectField(LABELS.trend, METHODS, { value: usual });
  const [rate, asAt] = [indexField(), asAtField()];
  rate.restore(indexText(suggested.index));
  asAt.restore(suggested.as_at);
  let levels;
  const file = tableField("Or an index table", "With the columns year (or date) and index.", {
    rows: MOST_INDEX_ROWS,
    onPreview: (preview) => (levels = indexLevels(preview)),
  });
  file.control.addEventListener("input", () => (levels = undefined));

  function showWhatApplies() {
    for (const each of [rate, asAt, file]) each.element.hidden = method.read() !== "index";
  }

  function index() {
    if (file.isChosen() && !levels) throw new InputError("The index table has not been read.");
    if ((rate.read() === undefined) !== (levels === undefined)) return levels ?? rate.read();
    throw new InputError("Give either a rate, such as 5%, or a table.");
  }

  /** What to add to a config that has these `features`. */
  function collect(take, features) {
    if (method.read() === "none") return {};
    const column = take("config.date", needed(date, "Inflation needs the column of dates."));
    if (method.read() === "trend") {
      return { features: [...features, column], schema: { dates: [column] } };
    }
    return {
      date: column,
      index: take("config.index", { ...rate, read: index }),
      as_at: take("config.as_at", needed(asAt, "Give the date to index to.")),
    };
  }

  method.control.addEventListener("input", showWhatApplies);
  showWhatApplies();
  return { fields: [method, rate, asAt, file], collect };
}

function indexLevels({ columns, rows, first_rows }) {
  const [when, level] = [/^(year|date)$/i, /^index$/i].map((name) =>
    columns.findIndex((each) => name.test(each)),
  );
  if (when < 0 || level < 0) throw new InputError("It needs the columns year (or date) and index.");
  if (rows > MOST_INDEX_ROWS) throw new InputError(`It may have ${MOST_INDEX_ROWS} rows at most.`);
  const levels = new Map();
  for (const { row, cells } of first_rows) {
    if (!/^\d+(\.\d+)?$/.test(cells[level])) {
      throw new InputError(`Row ${row}: “${cells[level]}” is not a level such as 104.2.`);
    }
    if (levels.has(cells[when])) throw new InputError(`Row ${row}: “${cells[when]}” is repeated.`);
    levels.set(cells[when], Number(cells[level]));
  }
  return Object.fromEntries(levels);
}
