// Structures that are kept, to be priced beside the one in the form.

import { button, h, remark, replace } from "../dom.js";
import { folded } from "../fields.js";
import { exact, exactPercent, layerName, limit, reinstatementTerms } from "../format.js";

const MOST_KEPT = 3;

/** `current()` gives the form's model, layers and quota share, or nothing if it has a fault. */
export function keptStructures(current) {
  let kept = [];
  const list = h("ol", { class: "kept" });
  const keeper = button("Keep this structure", () => {
    const structure = current();
    if (structure) edit([...kept, structure]);
  });
  const element = folded("Compare structures");
  element.append(
    remark("Keep a structure, change the tower, the quota share or the model, and price again."),
    list,
    keeper,
  );

  function edit(next) {
    set(next);
    element.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function set(next) {
    const line = (structure, at) => {
      const drop = () => edit(kept.toSpliced(at, 1));
      const dropper = button("Remove", drop, { "aria-label": `Remove ${nameAt(at)}` });
      return h("li", {}, h("span", {}, `${nameAt(at)}: ${inWords(structure)}`), dropper);
    };
    replace(list, next.map(line));
    kept = next;
    keeper.hidden = kept.length >= MOST_KEPT;
  }

  return {
    element,
    field: {
      element: list,
      saved: () => kept,
      restore: (saved) => set(Array.isArray(saved) ? saved.slice(0, MOST_KEPT) : []),
    },
    alternatives: () => kept.map((each, at) => ({ ...each, name: nameAt(at) })),
  };
}

function nameAt(position) {
  return `Structure ${position + 2}`;
}

function inWords({ severity_model, quota_share, layers }) {
  const ceded = quota_share > 0 && `quota share ${exactPercent(quota_share)}`;
  return [severity_model, ceded, ...layers.map(layerInWords)].filter(Boolean).join(" · ");
}

function layerInWords(layer) {
  const terms = [
    layer.aggregate_deductible && `aggregate deductible ${exact(layer.aggregate_deductible)}`,
    layer.aggregate_limit && `aggregate limit ${limit(layer.aggregate_limit)}`,
    layer.reinstatements && `reinstatements ${reinstatementTerms(layer.reinstatements)}`,
    layer.share && `share ${exactPercent(layer.share)}`,
  ].filter(Boolean);
  return layerName(layer) + (terms.length ? ` (${terms.join(", ")})` : "");
}
