// Keep a box up to date for as long as it is on the page.

import { h, notice, replace } from "../dom.js";

const PAUSE_MS = 1000;

/** The first load's failure is the caller's. A later one is shown, and the load is tried again. */
export async function follow(box, { load, draw, isOver = () => false }) {
  const trouble = h("div", { hidden: true });
  const content = h("div", { class: "output" });
  let drawn;

  async function update() {
    const found = await load();
    // Drawing again would lose the reader's selection.
    if (JSON.stringify(found) !== drawn) keepingFocus(content, draw(found));
    drawn = JSON.stringify(found);
    trouble.hidden = true;
    if (!isOver(found)) setTimeout(again, PAUSE_MS);
  }

  async function again() {
    if (!box.isConnected) return;
    if (document.hidden) return void setTimeout(again, PAUSE_MS);
    await update().catch((error) => {
      // Trying again without a key would ask for one without end.
      const isRefused = [401, 403].includes(error.status);
      replace(trouble, notice("warning", `This is no longer up to date. ${error.message}`));
      trouble.hidden = false;
      if (!isRefused) setTimeout(again, 3 * PAUSE_MS);
    });
  }

  replace(box, trouble, content);
  await update();
}

function keepingFocus(content, nodes) {
  const controls = () => [...content.querySelectorAll("a, button, summary")];
  const focused = controls().find((each) => each === document.activeElement);
  replace(content, nodes);
  const successor = focused && controls().find((each) => each.isEqualNode(focused));
  successor?.focus({ preventScroll: true });
}
