// A version's validation report, in a frame that can run no script.

import { modelPath, request, save } from "../api.js";
import { button, card, h } from "../dom.js";
import { spelled } from "../wording.js";

export async function reportCard(reference) {
  const reply = await request(modelPath(reference, "report"));
  const page = spelled(await reply.text(), (words) => h("p", {}, words).innerHTML);
  // A blob or srcdoc frame would inherit the console's policy, which forbids the report's inline
  // styles. This empty page is served with a policy of its own.
  const frame = h("iframe", {
    title: "Validation report",
    src: "console/report-frame.html",
    sandbox: "allow-same-origin",
    onload: () => {
      const root = frame.contentDocument.documentElement;
      root.innerHTML = page;
      const fit = () => (frame.style.height = `${root.offsetHeight + 1}px`);
      new ResizeObserver(() => requestAnimationFrame(fit)).observe(root);
      fit();
    },
  });
  const download = () => save(new Blob([page], { type: "text/html" }), `${reference}-report.html`);
  return card("Validation report", button("Download report", download), frame);
}
