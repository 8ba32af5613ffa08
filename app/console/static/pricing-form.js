// A form and its result. A result is on screen only while the form holds what was priced.

import { Problem } from "./api.js";
import { h, notice, replace } from "./dom.js";
import { InputError } from "./fields.js";

/**
 * `collect(take)` builds the request, with `take(path, field)` for each value: `path` is the name
 * that the API's errors give it. `price(request)` gives the nodes of the result.
 */
export function pricingForm({ action, invitation, sections, collect, price }) {
  const failure = h("div", {});
  const status = h("p", { class: "status", role: "status" }, invitation);
  const output = h("div", { class: "output" });
  const result = h("section", { class: "result", "aria-label": "Result" }, status, output);
  const submit = h("div", { class: "submit" }, h("button", { class: "primary" }, action));
  const form = h("form", { class: "card", novalidate: true, onsubmit }, sections, failure, submit);
  let edition = 0;
  let taken = new Map();

  function reset(message) {
    edition += 1;
    status.textContent = message;
    status.classList.remove("unseen");
    replace(output);
  }

  function invalidate() {
    if (edition) reset(`The inputs have changed. Press ${action} for their figures.`);
  }

  async function onsubmit(event) {
    event.preventDefault();
    reset("Pricing…");
    const mine = edition;
    replace(failure);
    for (const each of taken.values()) each.setError("");
    try {
      const nodes = await price(read());
      if (mine !== edition) return;
      replace(output, nodes);
      status.textContent = "Priced.";
      status.classList.add("unseen");
      reveal(result);
    } catch (error) {
      if (mine === edition) report(error);
    }
  }

  function read() {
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
    status.textContent = "Not priced. The form says why.";
    const faults = error.faults ?? [];
    const { placed, others } = place(faults);
    for (const [field, messages] of placed) {
      field.setError([...messages].join(" "), error);
      field.element.closest("details")?.setAttribute("open", "");
    }
    if (others.length || !faults.length) {
      const listed = others.map((each) => h("p", {}, `${each.field}: ${each.message}`));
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

  form.addEventListener("input", invalidate);
  return { form, result, invalidate };
}

/** An object of fields as an object of their values, each at the path `prefix` and its name. */
export function takeAll(take, fields, prefix = "") {
  return Object.fromEntries(
    Object.entries(fields).map(([name, field]) => [name, take(prefix + name, field)]),
  );
}

function reveal(element) {
  const { top } = element.getBoundingClientRect();
  if (top < 0 || top > 0.6 * innerHeight) element.scrollIntoView();
}
