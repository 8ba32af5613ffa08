// Buttons that download a result.

import { request, save } from "../api.js";
import { button, h, notice, replace } from "../dom.js";

/** `body` is the very one that was priced. It names versions, so the file matches the screen. */
export function downloads(body, stem) {
  const offer = (label, format) =>
    downloadButton(label, `v1/treaties/export-renewal?format=${format}`, body, `${stem}.${format}`);
  return h(
    "div",
    { class: "actions" },
    offer("Download .xlsx", "xlsx"),
    offer("Download CSV", "csv"),
  );
}

function downloadButton(label, path, body, name) {
  const outcome = h("div", { "aria-live": "polite" });
  let busy = false;
  const control = button(label, async () => {
    if (busy) return;
    busy = true;
    replace(outcome, "Preparing the file…");
    try {
      const file = await (await request(path, body)).blob();
      // If the result has left the screen, the file would be taken for that of the new inputs.
      if (outcome.closest(".output")) save(file, name);
      replace(outcome);
    } catch (error) {
      replace(outcome, notice("error", error.message));
    } finally {
      busy = false;
    }
  });
  return h("div", {}, control, outcome);
}
