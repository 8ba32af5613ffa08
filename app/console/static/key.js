// The API key: asked for when the server wants one, and kept until the tab closes.

import { button, h, remark } from "./dom.js";
import { InputError, textField } from "./fields.js";

const ITEM = "tailquote.key";
const forget = document.querySelector("#forget-key");
let asking = null;

forget.hidden = !storedKey();
forget.addEventListener("click", () => {
  sessionStorage.removeItem(ITEM);
  location.reload();
});

export function storedKey() {
  return sessionStorage.getItem(ITEM);
}

/** Whether there is now a key to try. Requests that are refused together share one dialog. */
export async function askForKey(refused) {
  if (storedKey() !== refused) return true;
  asking ??= dialog(refused).finally(() => (asking = null));
  return asking;
}

function dialog(refused) {
  const field = textField("API key", { type: "password", parse: parseKey });
  if (refused) field.setError("The server did not accept that key.");
  const onsubmit = (event) => {
    event.preventDefault();
    try {
      sessionStorage.setItem(ITEM, field.read());
    } catch (error) {
      return field.setError(error.message);
    }
    forget.hidden = false;
    element.close("entered");
  };
  const element = h(
    "dialog",
    { "aria-label": "This server needs a key" },
    h(
      "form",
      { onsubmit },
      h("h2", {}, "This server needs a key"),
      field.element,
      remark("It is kept in this tab, until you close it."),
      h(
        "div",
        { class: "actions" },
        h("button", { class: "primary" }, "Continue"),
        button("Cancel", () => element.close()),
      ),
    ),
  );
  document.body.append(element);
  element.showModal();
  return new Promise((resolve) => {
    element.addEventListener("close", () => {
      element.remove();
      resolve(element.returnValue === "entered");
    });
  });
}

function parseKey(text) {
  if (!/^[!-~]+$/.test(text)) throw new InputError("A key has no spaces or accented letters.");
  return text;
}
