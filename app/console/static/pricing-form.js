// A form and its result. A result is on screen only while the form holds what was priced.

import { h, notice, replace, reveal } from "./dom.js";
import { formFaults } from "./form-faults.js";

/**
 * `collect(take)` builds the request, with `take(path, field)` for each value: `path` is the name
 * that the API's errors give it. `price(request)` gives the nodes of the result.
 * `ready` is awaited first, for a form that is still filling itself in.
 */
export function pricingForm({ action, invitation, sections, collect, price, ready }) {
  const failure = h("div", {});
  const status = h("p", { class: "status", role: "status" }, invitation);
  const output = h("div", { class: "output" });
  const result = h("section", { class: "result", "aria-label": "Result" }, status, output);
  const submit = h("div", { class: "submit" }, h("button", { class: "primary" }, action));
  const form = h("form", { class: "card", novalidate: true, onsubmit }, sections, failure, submit);
  const faults = formFaults(form, failure);
  let edition = 0;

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
    if (await run(ready)) reveal(result);
  }

  /** Price the form as it stands once `prepare` is done. True if there is a result. */
  async function run(prepare) {
    reset("Pricing…");
    let mine = null;
    try {
      await prepare?.();
      reset("Pricing…");
      mine = edition;
      const doubts = new Set();
      const request = faults.read((take) =>
        collect((path, field) => {
          for (const each of field.doubts?.() ?? []) doubts.add(each);
          return take(path, field);
        }),
      );
      const nodes = await price(request);
      if (mine !== edition) return;
      const doubted = [...doubts].map((each) => notice("warning", each));
      replace(output, doubted, nodes);
      status.textContent = "Priced.";
      status.classList.add("unseen");
      return true;
    } catch (error) {
      if (mine !== null && mine !== edition) return;
      status.textContent = "Not priced. The form says why.";
      faults.report(error);
    }
  }

  /** What `read(take)` gives, without pricing; or nothing, with the faults beside their fields. */
  function attempt(read) {
    try {
      return faults.read(read);
    } catch (error) {
      return faults.report(error);
    }
  }

  form.addEventListener("input", invalidate);
  return { form, result, invalidate, attempt, run };
}

/** An object of fields as an object of their values, each at the path `prefix` and its name. */
export function takeAll(take, fields, prefix = "") {
  return Object.fromEntries(
    Object.entries(fields).map(([name, field]) => [name, take(prefix + name, field)]),
  );
}
