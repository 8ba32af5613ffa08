// Read a form, and put each fault, the browser's or the server's, beside its field.

import { Problem } from "./api.js";
import { h, notice, replace, reveal, unfold } from "./dom.js";
import { InputError } from "./fields.js";

/** `failure` is the box for the faults that belong to no field. */
export function formFaults(form, failure) {
  let taken = new Map();

  function read(collect) {
    replace(failure);
    for (const each of taken.values()) each.setError("");
    const faults = [];
    taken = new Map();
    const request = collect((path, field) => {
      taken.set(path, field);
      try {
        return field.read();
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        faults.push({ field: path, message: error.message });
        return undefined;
      }
    });
    if (faults.length) throw new Problem("A field needs correcting.", faults);
    return request;
  }

  function report(error) {
    const faults = error.faults ?? [];
    const { placed, others } = place(faults);
    for (const [field, messages] of placed) {
      field.setError(rounded([...messages].join(" ")), error);
      unfold(field.element);
    }
    if (others.length || !faults.length) {
      const listed = others.map((each) => h("p", {}, rounded(each.message)));
      replace(failure, notice("error", faults.length ? listed : error.message));
    }
    const first = form.querySelector("[aria-invalid]");
    if (first) first.focus();
    else reveal(failure);
  }

  function place(faults) {
    const placed = new Map();
    const others = [];
    for (const fault of faults) {
      const field = owner(fault.field);
      if (field) placed.set(field, (placed.get(field) ?? new Set()).add(fault.message));
      else others.push(fault);
    }
    return { placed, others };
  }

  /** `layers[0].limit` belongs to the field that gave `layers[0]`, if none gave the limit alone. */
  function owner(path) {
    const parent = path.replace(/(\[\d+\]|\.[^.[]*)$/, "");
    return taken.get(path) ?? (parent === path ? undefined : owner(parent));
  }

  return { read, report };
}

/** A long decimal comes of arithmetic, and is nothing that was typed. */
function rounded(message) {
  return message.replace(/(?<!['\d.])\d+\.\d{9,}/g, (x) => Number(Number(x).toPrecision(7)));
}
