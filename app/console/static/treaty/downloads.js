// Buttons that download a result.

import { request, save } from "../api.js";
import { button, h, notice, replace } from "../dom.js";

/** `upload` is the very form that was priced. It names versions, so the file matches the screen. */
export function downloads(upload, stem) {
  const outcome = h("div", { "aria-live": "polite" });
  const offer = (label, format) => {
    let busy = false;
    return button(label, async () => {
      if (busy) return;
      busy = true;
      replace(outcome, "Preparing the file…");
      try {
        const file = await (await request(`v1/treaties/export?format=${format}`, upload)).blob();
        // If the result has left the screen, the file would be taken for that of the new inputs.
        if (outcome.closest(".output")) save(file, `${stem}.${format}`);
        replace(outcome);
      } catch (error) {
        replace(outcome, notice("error", error.message));
      } finally {
        busy = false;
      }
    });
  };
  const buttons = [offer("Download .xlsx", "xlsx"), offer("Download CSV", "csv")];
  return h("div", { class: "actions" }, buttons, outcome);
}
