// Buttons that promote a version to champion, and roll a promotion back.

import { json, modelPath, request } from "../api.js";
import { championOf } from "../catalog.js";
import { button, h, notice, replace } from "../dom.js";
import { versionName } from "../format.js";

/** `moved` is called with a sentence that says what changed. */
export async function promotionButtons(detail, moved) {
  const path = modelPath(detail.name, "aliases/champion");
  const [champion, refusal] = [championOf(detail), h("div", {})];
  const move = (question, send) => async () => {
    if (!confirm(`${question} Every quote for ${detail.name} will follow at once.`)) return;
    try {
      await moved(`The champion is now ${versionName(await send())}.`);
    } catch (error) {
      replace(refusal, notice("error", error.message));
    }
  };
  const promote = move(`Make ${versionName(detail)} the champion?`, async () =>
    (await request(path, { version: detail.version }, "PUT")).json(),
  );
  const { version: earlier } = await json(`${path}/rollback`);
  const returning = versionName({ name: detail.name, version: earlier });
  const rollBack = move(`Bring ${returning} back, in place of ${versionName(champion)}?`, () =>
    json(`${path}/rollback`, {}),
  );
  return [
    h(
      "div",
      { class: "actions" },
      champion.version !== detail.version && button(`Promote ${versionName(detail)}`, promote),
      earlier !== null && button("Roll back the champion", rollBack),
    ),
    refusal,
  ];
}
