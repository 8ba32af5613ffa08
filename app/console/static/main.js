// The table of pages, and which of them the address shows.

import { NoModels } from "./catalog.js";
import { card, h, notice } from "./dom.js";
import { jobsPage } from "./jobs/page.js";
import { modelsPage } from "./models/page.js";
import { quotePage } from "./quote/page.js";
import { treatyPage } from "./treaty/page.js";

// `#/NAME/ARGUMENT` calls the page's `show(ARGUMENT)`. A page is made once, so that it keeps what
// was typed into it while another is open.
const PAGES = [
  { name: "quote", title: "Quote", make: quotePage },
  { name: "treaty", title: "Treaty", make: treatyPage },
  { name: "models", title: "Models", make: modelsPage },
  { name: "jobs", title: "Jobs", make: jobsPage },
].map(({ name, title, make }) => ({
  name,
  title,
  link: h("a", { href: `#/${name}` }, title),
  ...make(),
}));

const main = document.querySelector("main");

async function route(event) {
  const [, name, argument = ""] = location.hash.split("/");
  const page = PAGES.find((each) => each.name === name) ?? PAGES[0];
  for (const each of PAGES) each.link.ariaCurrent = each === page ? "page" : null;
  document.title = `${page.title} · tailquote`;
  const heading = h("h1", { tabindex: -1 }, page.title);
  main.replaceChildren(heading, page.element);
  if (event) heading.focus();
  try {
    await page.show(decodeURIComponent(argument));
  } catch (error) {
    if (error instanceof NoModels) page.element.replaceWith(firstSteps());
    else heading.after(notice("error", error.message));
  }
}

function firstSteps() {
  const step = (href, link, rest) => h("li", {}, h("a", { href }, link), rest);
  return card(
    "There are no models yet",
    h(
      "ul",
      {},
      step("#/jobs", "Train one", " on a file of claims, or a listing of large losses."),
      step(
        "#/models",
        "Define a curve",
        ", such as a Pareto, an exposure curve or a table of ILFs.",
      ),
    ),
    h("p", {}, "Then Quote gives layers and ILFs for one risk, and Treaty prices a tower."),
  );
}

document.querySelector("nav").prepend(...PAGES.map((page) => page.link));
addEventListener("hashchange", route);
route();
