// Needs TAILQUOTE_URL, TAILQUOTE_KEY, a model `bi` of region and age, and two CSV files.
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import createClient from "openapi-fetch";
import type { components, paths } from "./tailquote.js";

type Schemas = components["schemas"];

const client = createClient<paths>({
  baseUrl: process.env.TAILQUOTE_URL,
  headers: { Authorization: `Bearer ${process.env.TAILQUOTE_KEY}` },
});

function must<Data>(reply: { data?: Data; error?: Schemas["Problem"] }): Data {
  if (reply.data === undefined) throw new Error(reply.error?.detail);
  return reply.data;
}

// openapi-typescript types a file as a string, so the body holds its path until it is sent.
function bodySerializer(body: { file: string }): FormData {
  const form = new FormData();
  for (const [name, value] of Object.entries(body)) form.set(name, value);
  form.set("file", new Blob([readFileSync(body.file)]), body.file);
  return form;
}

const params = { path: { ref: "bi" } };
const model = must(await client.GET("/v1/models/{ref}", { params }));
console.log("factors", model.feature_schema.features.length);

const risk = { region: "south", age: 40 };
const layers = [{ attachment: 50_000, limit: 200_000 }];
const one = must(
  await client.POST("/v1/models/{ref}/quote", { params, body: { risk, quantiles: [0.995], layers } }),
);
console.log("quantile", one.quantiles[0].value);
console.log("layer", one.layers[0].expected_loss);

const risks = [risk, { region: "north", age: 60 }];
const batch = must(await client.POST("/v1/models/{ref}/quotes", { params, body: { risks } }));
console.log("second_mean", batch.results[1].mean);

const terms = { severity_model: "bi", layers } satisfies Schemas["TreatyFileTerms"];
const book = [{ risk, expected_claims: 3 }];
const treaty = must(await client.POST("/v1/treaties/price", { body: { ...terms, risks: book } }));
console.log("treaty", treaty.layers[0].expected_loss);
console.log("treaty_level", treaty.layers[0].var[1].level);

const workbook = await client.POST("/v1/treaties/export", {
  body: { file: "portfolio.csv", terms: JSON.stringify(terms) },
  bodySerializer,
  parseAs: "arrayBuffer",
});
writeFileSync("treaty.xlsx", Buffer.from(must(workbook)));

const dataset = must(
  await client.POST("/v1/datasets", { body: { file: "claims.csv" }, bodySerializer }),
);
console.log("rows", dataset.rows);

const order = { model: "typescript", dataset: dataset.id, config: { target: "amount", model: "glm" } };
let job = must(await client.POST("/v1/jobs", { body: order }));
while (job.state === "queued" || job.state === "running") {
  await setTimeout(500);
  job = must(await client.GET("/v1/jobs/{id}", { params: { path: { id: job.id } } }));
}
console.log("job", job.state);

const wrong = { risk: { ...risk, region: "moon" } };
const { error } = await client.POST("/v1/models/{ref}/quote", { params, body: wrong });
console.log("error", error?.status, error?.errors[0].field);
