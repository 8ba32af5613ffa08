// A version's training warnings in full, each with its acknowledgement or a form to give one.

import { modelPath, request } from "../api.js";
import { h, notice, remark, replace } from "../dom.js";
import { folded, textField } from "../fields.js";
import { formFaults } from "../form-faults.js";
import { utcTime, versionName } from "../format.js";

export function trainingWarnings(detail) {
  return [...new Set(detail.warnings.map((each) => each.code))].map((code) => {
    const made = detail.acknowledgements.find((each) => each.code === code);
    return [
      detail.warnings
        .filter((each) => each.code === code)
        .map((each) => notice("warning", each.message)),
      made ? record(made) : acknowledgementForm(versionName(detail), code),
    ];
  });
}

function record({ code, acknowledged_by, acknowledged_at, reason }) {
  return remark(
    `${code} was acknowledged by ${acknowledged_by} at ${utcTime(acknowledged_at)}, and is left ` +
      `out of prices: ${reason}`,
  );
}

function acknowledgementForm(reference, code) {
  const hint = "For an admin. The warning leaves this version's prices for good, and stays here.";
  const reason = textField("Reason", { parse: String, hint });
  reason.element.classList.add("wide");
  const failure = h("div", {});
  const fold = folded(`Acknowledge ${code}`, reason);
  fold.append(failure, h("button", {}, "Acknowledge"));
  const form = h("form", { novalidate: true, onsubmit }, fold);
  const faults = formFaults(form, failure);

  async function onsubmit(event) {
    event.preventDefault();
    try {
      const body = faults.read((take) => ({ reason: take("reason", reason) }));
      const path = modelPath(reference, `acknowledgements/${encodeURIComponent(code)}`);
      replace(form, record(await (await request(path, body, "PUT")).json()));
    } catch (error) {
      faults.report(error);
    }
  }

  return form;
}
