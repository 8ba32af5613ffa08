// How open claims are brought to their final cost: by their history, or by the user's factors.

import { percentField } from "./basis-fields.js";
import { InputError, checkField, textField } from "./fields.js";
import { LABELS } from "./wording.js";

export function developmentFields({ develop = false } = {}) {
  const factors = textField(LABELS.development, {
    parse: parseFactors,
    blank: "none",
    hint: "To final cost, from the year of loss on: 1.8 1.4 1.1. For open claims, if marked",
  });
  const spread = percentField("Spread of a final cost", "none", "Around those factors: 40%");
  const fields = {
    develop: checkField(LABELS.develop, { checked: develop }),
    development: factors,
    spread,
  };

  function stated() {
    const factor = factors.read();
    if (!factor && spread.read() !== undefined) throw new InputError("A spread needs factors.");
    return (
      factor && {
        factor,
        age: factor.map((_, at) => at + 1),
        spread: factor.map(() => spread.read() ?? 0),
      }
    );
  }

  /** The settings that are given. `prefix` is their place in the request. */
  function collect(take, prefix) {
    const isReadable = take(`${prefix}development.spread`, {
      ...spread,
      read: () => [spread.read()],
    });
    return {
      develop: take(`${prefix}develop`, fields.develop) || undefined,
      development: isReadable && take(`${prefix}development`, { ...factors, read: stated }),
    };
  }

  return { fields, collect };
}

function parseFactors(typed) {
  const words = typed.split(/;\s*|,?\s+/);
  if (words.every((each) => /^\d+(\.\d+)?$/.test(each))) return words.map(Number);
  throw new InputError("Give a factor for each year of age, with spaces between: 1.8 1.4 1.1.");
}
