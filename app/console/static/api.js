// Every request that the console makes. Paths are relative, so a proxy may add a prefix.

import { askForKey, storedKey } from "./key.js";
import { spelled } from "./wording.js";

/** A refusal. `faults` are the problem document's `errors`. */
export class Problem extends Error {
  constructor(message, faults = [], status = null) {
    super(message);
    this.faults = faults;
    this.status = status;
  }
}

export function modelPath(reference, route) {
  return `v1/models/${encodeURIComponent(reference)}${route ? `/${route}` : ""}`;
}

/** A GET, or with a body a POST unless told: multipart for `FormData`, and otherwise JSON. */
export async function request(path, body, method = body === undefined ? "GET" : "POST", more) {
  const asJson = body !== undefined && !(body instanceof FormData);
  for (;;) {
    const key = storedKey();
    const response = await fetch(path, {
      method,
      body: asJson ? JSON.stringify(body) : body,
      cache: "no-store",
      headers: {
        "X-Tailquote-Mentions": "kept",
        ...(asJson && { "Content-Type": "application/json" }),
        ...(key && { Authorization: `Bearer ${key}` }),
        ...more,
      },
    }).catch(() => {
      throw new Problem("The server can't be reached. Check that it is running, and try again.");
    });
    if (response.ok) return response;
    if (response.status !== 401 || !(await askForKey(key))) throw await problemOf(response);
  }
}

export async function json(path, body, headers) {
  return parsed(await request(path, body, undefined, headers));
}

async function parsed(response) {
  const spell = (_, value) => (typeof value === "string" ? spelled(value) : value);
  return JSON.parse(await response.text(), spell);
}

/** Whether the key may train, promote and read stored data sets. */
export async function isAdmin() {
  return (await json("v1/caller")).role === "admin";
}

export function save(blob, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = name;
  link.click();
  // The browser reads the blob after the click returns, and doesn't say when it has finished.
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function problemOf(response) {
  // A proxy's error page is no problem document.
  const problem = await parsed(response).catch(() => null);
  const message = problem?.detail ?? `The server answered ${response.status}.`;
  return new Problem(message, problem?.errors, response.status);
}
