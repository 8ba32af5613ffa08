// The models page: every model, or one version with its report.

import { json, modelPath } from "../api.js";
import { NO_MODELS, championOf, listModels } from "../catalog.js";
import { card, h, remark, replace } from "../dom.js";
import { versionName } from "../format.js";
import { table } from "../tables.js";
import { reportCard } from "./report.js";
import { publishedAt, versionCards, versionLink } from "./version.js";

export function modelsPage() {
  const element = h("div", {});

  async function show(reference) {
    // A slow reply fills a box that has since left the page, and not the one for a later address.
    const box = h("div", { class: "output" });
    replace(element, box);
    if (!reference) return replace(box, modelList(await listModels()));
    const detail = await json(modelPath(reference));
    replace(box, versionCards(detail));
    box.append(await reportCard(versionName(detail)));
  }

  return { element, show };
}

function modelList(models) {
  if (!models.length) return remark(NO_MODELS);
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
