// Keep what is typed into the treaty form through a reload, and share it as a link or a file.

import { save } from "../api.js";
import { button, h, notice, replace, unfold } from "../dom.js";
import { restoreAll, savedAll } from "../fields.js";

const STORED_AS = "tailquote-treaty";
const FORMAT = "tailquote structure 1";
const LARGEST_FILE = 1e6;

/**
 * `sections` is an object of objects of fields. `changed` is called once they have been set, and
 * `cleared` when all is cleared, for what can't be saved.
 */
export function structureKeeper(sections, changed, cleared) {
  const news = h("div", { "aria-live": "polite" });
  const picker = h("input", {
    type: "file",
    hidden: true,
    "aria-label": "Structure file",
    onchange: open,
  });
  let isStarted = false;

  function written() {
    const saved = Object.entries(sections).map(([name, fields]) => [name, savedAll(fields)]);
    return JSON.stringify({ format: FORMAT, ...Object.fromEntries(saved) });
  }

  function keep() {
    // Before the first restore the form is blank, and would overwrite what is kept.
    if (isStarted) sessionStorage.setItem(STORED_AS, written());
  }

  function set(structure) {
    const lost = [];
    for (const [name, fields] of Object.entries(sections)) {
      const before = structure[name];
      restoreAll(fields, {});
      const blank = savedAll(fields);
      restoreAll(fields, before);
      for (const [key, value] of Object.entries(savedAll(fields))) {
        // A term must not move the price from inside a closed fold.
        if (JSON.stringify(value) !== JSON.stringify(blank[key])) unfold(fields[key].element);
      }
      for (const [key, field] of Object.entries(fields)) {
        const wanted = before?.[key];
        if (field.offer && wanted && field.saved() !== wanted)
          lost.push(`“${field.control.labels[0].textContent}” (${wanted})`);
      }
    }
    replace(
      news,
      lost.length > 0 &&
        notice("warning", `This server does not have what was chosen for ${lost.join(", ")}.`),
    );
    changed();
    keep();
  }

  function restore(read, source) {
    const before = written();
    try {
      const structure = JSON.parse(read());
      if (structure.format !== FORMAT) throw new Error();
      set(structure);
    } catch {
      set(JSON.parse(before));
      replace(news, notice("error", `${source} holds no structure that can be read.`));
    }
  }

  async function open() {
    const [file] = picker.files;
    if (!file) return;
    const text = await file.slice(0, LARGEST_FILE).text();
    picker.value = "";
    restore(() => text, file.name);
  }

  async function share() {
    const link = `${location.href.split("#")[0]}#/treaty/${packed(written())}`;
    // The clipboard is refused over plain HTTP, so the link is shown as well.
    const box = h("input", { type: "text", readonly: true, value: link, "aria-label": "Link" });
    const isCopied = await navigator.clipboard?.writeText(link).then(
      () => true,
      () => false,
    );
    const words = `${isCopied ? "Copied." : "Copy this link."} It has the terms, and no portfolio or profile.`;
    replace(news, notice("info", h("p", {}, words), box));
    box.select();
  }

  /** `shared` is the end of a link, or empty. */
  function start(shared) {
    const kept = !isStarted && sessionStorage.getItem(STORED_AS);
    isStarted = true;
    if (kept) restore(() => kept, "This tab");
    if (!shared) return;
    const [hadTerms, own] = [sessionStorage.getItem(STORED_AS), written()];
    restore(() => unpacked(shared), "The link");
    if (hadTerms && own !== written()) {
      const back = button("Go back to this tab's terms", () => restore(() => own, "This tab"));
      news.append(h("div", { class: "actions" }, back));
    }
    // Otherwise a reload would undo every edit made since the link was opened.
    history.replaceState(null, "", "#/treaty");
  }

  const download = () =>
    save(new Blob([written()], { type: "application/json" }), "structure.json");
  const clear = () => {
    if (!confirm("Clear every term on this page?")) return;
    cleared();
    set({});
  };
  const buttons = [
    button("Copy a link", share),
    button("Save to a file", download),
    button("Open a file", () => picker.click()),
    button("Clear", clear),
  ];
  const element = h("div", {}, h("div", { class: "actions" }, buttons, picker), news);
  const edited = () => {
    replace(news);
    keep();
  };
  return { element, start, keep, edited };
}

function packed(text) {
  const bytes = Array.from(new TextEncoder().encode(text), (each) => String.fromCharCode(each));
  return btoa(bytes.join("")).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

function unpacked(text) {
  const bytes = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  return new TextDecoder().decode(Uint8Array.from(bytes, (each) => each.charCodeAt(0)));
}
