// The models page: every model, or one version with its report.

import { isAdmin, json, modelPath } from "../api.js";
import { championOf, listModels } from "../catalog.js";
import { card, h, needsAdmin, notice, remark, replace } from "../dom.js";
import { versionName } from "../format.js";
import { table } from "../tables.js";
import { curveForm } from "./curve-form.js";
import { promotionButtons } from "./promotion.js";
import { reportCard } from "./report.js";
import { publishedAt, versionCards, versionLink } from "./version.js";

export function modelsPage() {
  const element = h("div", {});

  async function show(reference, news) {
    // A slow reply fills a box that has since left the page, and not the one for a later address.
    const box = h("div", { class: "stack" });
    replace(element, box);
    const mayChange = await isAdmin();
    if (!reference) {
      const models = modelList(await listModels());
      return replace(box, models, mayChange ? curveForm() : needsAdmin("Defining a curve"));
    }
    const detail = await json(modelPath(reference));
    const moved = (sentence) => box.isConnected && show(reference, sentence);
    replace(
      box,
      news && notice("info", news),
      versionCards(
        detail,
        mayChange ? await promotionButtons(detail, moved) : needsAdmin("Promotion"),
      ),
    );
    box.append(await reportCard(versionName(detail)));
  }

  return { element, show };
}

function modelList(models) {
  if (!models.length)
    return card(
      "All models",
      remark(
        "There are none yet. Define a curve, or ",
        h("a", { href: "#/jobs" }, "train a model"),
        ".",
      ),
    );
  const champion = (model) => model.versions.find((v) => v.version === championOf(model).version);
  const aliases = (model) => model.aliases.map((each) => `${each.alias} → ${each.version}`);
  return card(
    "All models",
    table("Models", models, [
      { title: "Name", cell: (model) => versionLink(championOf(model), model.name) },
      { title: "Champion's kind", text: true, cell: (model) => champion(model).kind },
      { title: "Aliases", text: true, cell: (model) => aliases(model).join(", ") },
      { title: "Versions", cell: (model) => model.versions.length },
      { title: "Last published", cell: (model) => publishedAt(model.versions.at(-1)) },
    ]),
  );
}
