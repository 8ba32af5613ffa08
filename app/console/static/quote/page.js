// The quote page: one risk, on a form made from the model's schema.

import { json, modelPath } from "../api.js";
import * as shared from "../basis-fields.js";
import { versionChoices } from "../catalog.js";
import { h, remark, replace } from "../dom.js";
import { InputError, folded, grid, group, layerList, selectField, textField } from "../fields.js";
import { exact, versionName } from "../format.js";
import { parseAmount, parseLevels } from "../notation.js";
import { pricingForm, takeAll } from "../pricing-form.js";
import { countBars, severityCurves, usualLayer } from "./curves.js";
import { frequencyResult, severityResult } from "./result.js";
import { riskFields } from "./risk-fields.js";

export function quotePage() {
  const model = selectField("Model", []);
  const frequency = selectField("Frequency model", []);
  const exposure = textField("Exposure", { parse: parseAmount, echo: exact, blank: "1" });
  const terms = {
    deductible: shared.amountField("Deductible", "none"),
    policy_limit: shared.limitField("Policy limit"),
    inflation: shared.inflationField(),
    given_above: shared.thresholdField(),
  };
  const layers = layerList(() => ({ layer: shared.layerField({ blank: "LIMIT xs ATTACHMENT" }) }));
  const alae = shared.alaeFields();
  const levels = textField("Levels", { parse: parseLevels, value: "50%, 90%, 99%, 99.5%" });
  const basicLimit = shared.amountField("Basic limit for ILFs", "automatic");
  const limits = shared.limitsField("Limits for ILFs");
  const uncertainty = shared.uncertaintyField("Ranges and evidence");
  const projection = shared.projectionField();
  const factorGrid = h("div", {});
  const amountSections = [
    group("Layers", layers),
    folded("Policy terms", ...Object.values(terms)),
    folded("ILFs and claim expenses", basicLimit, limits, ...Object.values(alae)),
  ];
  for (const each of [model, frequency, levels, layers, limits, alae.treatment])
    each.element.classList.add("wide");

  /** The versions that the form was made from; null while they load, or if they failed to. */
  let loaded = null;
  let factors = new Map();
  let loads = 0;
  let pin = (chosen) => chosen;
  let showing = Promise.resolve();
  /** Until the user edits the layers, they follow the model. */
  let isUntouched = true;
  layers.element.addEventListener("input", () => (isUntouched = false));

  const { form, result, invalidate, run } = pricingForm({
    action: "Quote",
    invitation: "The form starts with a typical risk. Change it, and press Quote.",
    sections: [
      grid([model, frequency, exposure]),
      h("fieldset", {}, h("legend", {}, "Risk"), factorGrid),
      projection.element,
      amountSections,
      folded("Figures", levels, uncertainty),
    ],
    ready: () => showing.then(() => refresh()),
    collect,
    price,
  });

  async function load() {
    const mine = ++loads;
    const versions = [model, frequency].map((each) => pin(each.read())).join();
    loaded = null;
    invalidate();
    const detail = (field) =>
      json(modelPath(pin(field.read()))).catch((error) => {
        if (mine === loads) field.setError(error.message);
        return null;
      });
    const main = await detail(model);
    const counts = main?.quantity === "frequency";
    const models = main && !counts && frequency.read() ? [main, await detail(frequency)] : [main];
    const usual = main && !counts ? await usualLayer(main).catch(() => "") : "";
    if (mine !== loads) return;
    if (isUntouched) layers.restore([{ layer: usual }]);
    for (const each of [frequency.element, ...amountSections]) each.hidden = counts;
    exposure.element.hidden = models.length < 2;
    if (models.includes(null)) return replace(factorGrid);
    projection.element.hidden = !models.some(hasDate);
    factors = riskFields(models, factors);
    replace(factorGrid, factors.size ? grid([...factors.values()]) : remark("No rating factors."));
    loaded = { main, paired: models[1], counts, versions };
    invalidate();
  }

  function collect(take) {
    if (!loaded) return take("ref", { ...model, read: notLoaded });
    take("ref", model);
    const { main, paired, counts } = loaded;
    const risk = Object.fromEntries(
      [...factors].map(([name, field]) => [name, take(`risk.${name}`, field)]),
    );
    const quantiles = take("quantiles", levels);
    const body = {
      risk,
      project_trend: !projection.element.hidden && take("project_trend", projection),
      quantiles,
      tvar: quantiles,
      uncertainty: take("uncertainty", uncertainty),
    };
    if (counts) return { main, counts, body };

    const policy = takeAll(take, terms);
    Object.assign(body, policy, {
      candidates: body.uncertainty,
      alae: shared.takeAlae(take, alae),
    });
    body.layers = layers
      .rows()
      .filter(({ layer }) => layer.control.value.trim())
      .map(({ layer }, at) => take(`layers[${at}]`, layer));
    if (paired) {
      body.frequency_model = pin(take("frequency_model", frequency));
      body.exposure = take("exposure", exposure);
    }
    const ilf = {
      basic: take("basic_limit", { ...basicLimit, read: readBasicLimit }),
      limits: take("limits", limits),
    };
    return { main, body, policy, ilf: { ...ilf, alae: body.alae } };
  }

  function readBasicLimit() {
    if (basicLimit.read() === 0) throw new InputError("Give an amount above 0.");
    return basicLimit.read();
  }

  async function price({ main, counts, body, policy, ilf }) {
    const reference = versionName(main);
    const quote = await json(modelPath(reference, "quote"), body);
    const own = main.feature_schema.features.map(({ name }) => [name, body.risk[name]]);
    const project_trend = body.project_trend && hasDate(main);
    const basis = { ...policy, project_trend, risk: Object.fromEntries(own) };
    if (counts) return frequencyResult(quote, await countBars(reference, basis));
    return severityResult(body, quote, await severityCurves(reference, basis, body.layers, ilf));
  }

  /** Offer today's versions, and make the form afresh if the chosen ones have changed. */
  async function refresh(wanted = model.read()) {
    const choices = await versionChoices();
    const all = [...choices.severity, ...choices.frequency];
    if (wanted && !all.some((each) => each.value === wanted)) {
      // Another model, chosen in silence, would price the risk under a link that names this one.
      all.unshift({ value: wanted, label: wanted });
    }
    pin = choices.pin;
    model.offer(all, wanted);
    frequency.offer([{ value: null, label: "None: per claim only" }, ...choices.frequency]);
    const versions = [model, frequency].map((each) => pin(each.read())).join();
    if (loaded?.versions === versions) return false;
    model.setError("");
    await load();
    return true;
  }

  async function show(wanted) {
    const isNew = await refresh(wanted || undefined);
    if (!form.isConnected) return;
    history.replaceState(
      null,
      "",
      `#/quote/${encodeURIComponent(model.read()).replace("%40", "@")}`,
    );
    if (isNew && loaded) await run();
  }

  for (const each of [model, frequency]) {
    each.control.addEventListener("input", () => {
      loaded = null;
      showing = show().catch((error) => each.setError(error.message));
    });
  }
  addEventListener("focus", () => form.isConnected && (showing = show().catch(invalidate)));
  exposure.element.hidden = projection.element.hidden = true;
  return { element: h("div", { class: "split" }, form, result), show };
}

function hasDate(model) {
  return model.feature_schema.features.some((each) => each.unit === "date");
}

function notLoaded() {
  throw new InputError("The models chosen have not loaded. Try again, or choose others.");
}
