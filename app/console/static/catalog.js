// The server's models, as choices. A choice is always one version, so that the several requests
// behind a result, and its download, can't straddle a promotion.

import { json, modelPath } from "./api.js";
import { versionName } from "./format.js";

/** The registry is empty, which is where every user starts, and no fault. */
export class NoModels extends Error {}

export async function listModels() {
  return (await json("v1/models")).models;
}

export function aliasesOf(model, version) {
  return model.aliases.filter((each) => each.version === version).map((each) => each.alias);
}

export function championOf(model) {
  const champion = model.aliases.find((each) => each.alias === "champion");
  return { name: model.name, version: (champion ?? model.versions.at(-1)).version };
}

/** Each name's champion comes first. `quantity` is undefined where the champion is damaged. */
export async function versionChoices() {
  const ofModel = async (model) => {
    const champion = championOf(model);
    const detail = await json(modelPath(versionName(champion))).catch(() => null);
    const others = model.versions.map((each) => each.version).reverse();
    return [...new Set([champion.version, ...others])].map((version) => {
      const value = versionName({ name: model.name, version });
      const aliases = aliasesOf(model, version).join(", ");
      return {
        value,
        label: aliases ? `${value} (${aliases})` : value,
        quantity: detail?.quantity,
      };
    });
  };
  const choices = (await Promise.all((await listModels()).map(ofModel))).flat();
  if (!choices.length) throw new NoModels();
  return {
    severity: choices.filter((each) => each.quantity !== "frequency"),
    frequency: choices.filter((each) => each.quantity === "frequency"),
  };
}
