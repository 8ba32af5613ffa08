import createClient from "openapi-fetch";
import type { components, paths } from "./tailquote.js";

const client = createClient<paths>({
  baseUrl: process.env.TAILQUOTE_URL,
  headers: { Authorization: `Bearer ${process.env.TAILQUOTE_KEY}` },
});
const risk: components["schemas"]["Risk"] = {
  ...{ cover: "<script>", "a b": null, 1: "only", tyres: '15"', class: "A", "sum insured": null },
  ...{ größe: 1000, type: 20, properties: 20, "rate (%)": 20, "<script>": "x", Age: 20, age: null },
  ...{ "driver's years": 20, additional_properties: 20, start: "2024-02-29" },
};
// @ts-expect-error: there is no such level.
const misspelt: typeof risk = { ...risk, cover: "YES" };
// @ts-expect-error: training saw no missing values.
const missing: typeof risk = { ...risk, type: null };

const { data } = await client.POST("/v1/models/{ref}/quotes", {
  params: { path: { ref: "awkward" } },
  body: { risks: [risk] },
});
console.log("mean", data?.results[0].mean);
console.log("warning", data?.results[0].warnings[0].code);
