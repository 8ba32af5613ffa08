// A version's validation report, in a frame that can run no script.

import { modelPath, request, save } from "../api.js";
import { button, card, h } from "../dom.js";
import { reworded } from "../wording.js";

export async function reportCard(reference) {
  const page = await (await request(modelPath(reference, "report"))).text();
  // A blob or srcdoc frame would inherit the console's policy, which forbids the report's inline
  // styles. This empty page is served with a policy of its own.
  const frame = h("iframe", {
    title: "Validation report",
    src: "console/report-frame.html",
    sandbox: "allow-same-origin",
    onload: () => {
      const root = frame.contentDocument.documentElement;
      root.innerHTML = page;
      const texts = frame.contentDocument.createTreeWalker(
        root.lastElementChild,
        NodeFilter.SHOW_TEXT,
      );
      while (texts.nextNode()) texts.currentNode.data = reworded(texts.currentNode.data);
      const fit = () => (frame.style.height = `${root.offsetHeight + 1}px`);
      new ResizeObserver(() => requestAnimationFrame(fit)).observe(root);
      fit();
    },
  });
  const download = () => save(new Blob([page], { type: "text/html" }), `${reference}-report.html`);
  return card("Validation report", button("Download report", download), frame);
}
