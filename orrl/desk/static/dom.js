// Every element is built here, and text only ever becomes text.

export const byId = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const { key, style, ...rest } = properties;
  const node = Object.assign(document.createElement(tag), rest);
  if (key) node.dataset.key = key;
  Object.assign(node.style, style);
  node.append(...children.flat(3).filter((child) => child || child === 0));
  return node;
}

// A double click must not also press the button that takes this one's place.
export const button = (label, action, properties = {}) =>
  el("button", { type: "button", onclick: (event) => event.detail > 1 || action(), ...properties }, label);

export const quiet = (text) => el("span", { className: "quiet" }, text);
export const tag = (text, isBad) => el("span", { className: `tag ${isBad ? "bad" : ""}` }, text);
export const row = (...children) => el("div", { className: "row" }, ...children);
export const heading = (text) => el("h3", {}, text);
export const labelled = (text, control) => el("label", {}, el("span", {}, text), Object.assign(control, { ariaLabel: text }));

export const form = (action, ...children) =>
  el("form", { className: "row", onsubmit: (event) => (event.preventDefault(), action()) }, ...children);

// `options` are pairs of a value and its label.
export const select = (options, chosen) =>
  el("select", {}, options.map(([value, label]) => el("option", { value, selected: value === chosen }, label)));

export function table(headings, rows) {
  // A narrow screen stacks a row's cells, each behind its heading.
  const cell = (content, n) => {
    const node = el("td", {}, content);
    node.dataset.heading = headings[n + 1];
    return node;
  };
  const cells = ([first, ...rest]) => [el("th", { scope: "row" }, first), rest.map(cell)];
  const head = el("tr", {}, headings.map((text) => el("th", { scope: "col" }, text)));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, rows.map((one) => el("tr", {}, cells(one)))));
}

let toastTimer;
export function toast(text, isBad = false) {
  Object.assign(byId("toast"), { textContent: text, className: isBad ? "bad" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), isBad ? 9000 : 3000);
}

export function openDialog(title, content, className = "narrow") {
  const dialog = byId("dialog");
  dialog.className = className;
  dialog.replaceChildren(
    el("h2", { id: "dialog-title" }, title),
    ...content.flat(2).filter(Boolean),
    el("p", { id: "dialog-error", className: "bad", role: "alert", hidden: true }),
    row(el("span", { className: "spacer" }), button("Back", closeDialog)),
  );
  if (!dialog.open) dialog.showModal();
  dialog.querySelector("input, select, button, a").focus();
  dialog.dispatchEvent(new Event("opened"));
}

export const closeDialog = () => byId("dialog").close();

export function showError(text) {
  if (!byId("dialog").open) return toast(text, true);
  Object.assign(byId("dialog-error"), { textContent: text, hidden: false }).scrollIntoView({ block: "nearest" });
}
