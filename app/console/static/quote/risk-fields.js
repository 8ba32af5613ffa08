// A field for each rating factor in the models' schemas.

import { h } from "../dom.js";
import { selectField, textField } from "../fields.js";
import { exact, isoDate } from "../format.js";
import { parseNumber } from "../notation.js";

const MOST_LISTED = 100;

/** By factor name. What the user gave in `previous` is kept, where the new model allows. */
export function riskFields(models, previous) {
  const features = models.flatMap((model) => model.feature_schema.features);
  return new Map(
    [...Map.groupBy(features, (each) => each.name)].map(([name, views]) => {
      const nullable = views.every((each) => each.nullable);
      // One model may take as levels what the other takes as a number. A number suits both.
      const numeric = views.find((each) => each.kind === "numeric");
      const old = previous.get(name)?.isTyped() ? previous.get(name) : undefined;
      const field = numeric
        ? (numeric.unit === "date" ? dateField : numberField)(numeric, nullable, old)
        : levelField(views, nullable, old);
      return [name, old ? { ...field, isTyped: () => true } : field];
    }),
  );
}

function numberField({ name, minimum, maximum, median, role }, nullable, old) {
  const short = (value) => exact(Number(value.toPrecision(7)));
  const field = textField(name, {
    parse: parseNumber,
    echo: exact,
    blank: nullable ? "missing" : undefined,
    value: old?.control.type === "text" ? old.control.value : exact(median),
    hint: role === "offset" ? "Above 0" : `Seen: ${short(minimum)} to ${short(maximum)}`,
  });
  return { ...field, read: () => field.read() ?? null };
}

function dateField({ name, minimum, maximum }, nullable, old) {
  const field = textField(name, {
    parse: String,
    type: "date",
    blank: nullable ? "missing" : undefined,
    // A quote is for the future, which the latest date is nearest to.
    value: old?.control.type === "date" ? old.control.value : isoDate(maximum),
    hint: `Seen: ${isoDate(minimum)} to ${isoDate(maximum)}`,
  });
  return { ...field, read: () => field.read() ?? null };
}

function levelField(views, nullable, old) {
  const [
    {
      name,
      levels: [commonest],
      pooled,
    },
  ] = views;
  const levels = [...new Set(views.flatMap((each) => [...each.levels, ...each.pooled]))];
  levels.sort(new Intl.Collator("en", { numeric: true }).compare);
  if (levels.length > MOST_LISTED) return searchField(name, levels, nullable, old, commonest);
  const choices = levels.map((value) => ({
    value,
    label: pooled.includes(value) ? `${value} (rare)` : value,
  }));
  if (nullable) choices.push({ value: null, label: "(missing)" });
  const kept = old?.offer && choices.some((each) => each.value === old.read());
  return selectField(name, choices, { value: kept ? old.read() : commonest });
}

function searchField(name, levels, nullable, old, commonest) {
  const field = textField(name, {
    parse: String,
    blank: nullable ? "missing" : undefined,
    value: old?.control.type === "search" ? old.control.value : commonest,
    type: "search",
    hint: `Type to search ${exact(levels.length)} levels`,
  });
  const options = levels.map((value) => h("option", { value }));
  const list = h("datalist", { id: `${field.control.id}-levels` }, options);
  field.control.setAttribute("list", list.id);
  field.element.append(list);
  return { ...field, read: () => field.read() ?? null };
}
