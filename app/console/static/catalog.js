// The server's models, as choices. A bare name follows its champion. It is pinned to one version
// for each price, so that a result and its download can't straddle a promotion.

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
    const choice = (value, version, aliases) => {
      const pinned = versionName({ name: model.name, version });
      const label = aliases.length ? `${pinned} (${aliases.join(", ")})` : pinned;
      return { value: value ?? pinned, pinned, label, quantity: detail?.quantity };
    };
    const fixed = model.versions.toReversed().map(({ version }) => {
      const aliases = version === champion.version ? [] : aliasesOf(model, version);
      return choice(null, version, aliases);
    });
    return [choice(model.name, champion.version, aliasesOf(model, champion.version)), ...fixed];
  };
  const choices = (await Promise.all((await listModels()).map(ofModel))).flat();
  if (!choices.length) throw new NoModels();
  return {
    pin: (chosen) => choices.find((each) => each.value === chosen)?.pinned ?? chosen,
    severity: choices.filter((each) => each.quantity !== "frequency"),
    frequency: choices.filter((each) => each.quantity === "frequency"),
  };
}
