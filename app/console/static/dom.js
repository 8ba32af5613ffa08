// Build elements. A string is always added as text, never as markup.

export function h(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function replace(element, ...children) {
  element.replaceChildren(...present(children));
}

export function notice(kind, ...children) {
  return h("div", { class: `notice ${kind}`, role: kind === "error" && "alert" }, children);
}

export function warnings(found) {
  return found.map(({ code, message }) =>
    // Ranges are asked for by default, and a banner on every quote would soon go unread.
    code === "no_bootstrap" ? remark(message) : notice("warning", message),
  );
}

export function card(title, ...children) {
  return h("section", { class: "card" }, h("h2", {}, title), children);
}

export function remark(...children) {
  return h("p", { class: "quiet" }, children);
}

export function needsAdmin(what) {
  return notice("info", `${what} needs a key with the role admin.`);
}

export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

export function unfold(element) {
  for (let at = element; (at = at.parentElement?.closest("details"));) at.open = true;
}

export function reveal(element) {
  const { top } = element.getBoundingClientRect();
  if (top < 0 || top > 0.6 * innerHeight) element.scrollIntoView();
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (!absent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  replace(element, children);
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => !absent(child));
}

function absent(value) {
  return value === null || value === undefined || value === false;
}
