// Every element is built here, and text only ever becomes text.

export const byId = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const { key, style, ...rest } = properties;
  const node = Object.assign(document.createElement(tag), rest);
  if (key) node.dataset.key = key;
  Object.assign(node.style, style);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

// A double click must not also press the button that takes this one's place.
export const button = (label, action, properties = {}) =>
  el("button", { type: "button", onclick: (event) => event.detail > 1 || action(), ...properties }, label);

export const quiet = (text) => el("span", { className: "quiet" }, text);

export function clock(minute) {
  const whole = ((Math.floor(minute) % 1440) + 1440) % 1440;
  return [Math.floor(whole / 60), whole % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export const roomName = (name) => (/^\d+$/.test(name) ? `Room ${name}` : name);

let toastTimer;
export function toast(text, isBad = false) {
  Object.assign(byId("toast"), { textContent: text, hidden: false, className: isBad ? "bad" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), isBad ? 9000 : 3000);
}

export function openDialog(title, content, className = "narrow") {
  const dialog = byId("dialog");
  dialog.className = className;
  dialog.replaceChildren(
    el("h2", { id: "dialog-title" }, title),
    ...content.filter(Boolean),
    el("p", { id: "dialog-error", className: "bad", role: "alert", hidden: true }),
    el("div", { className: "row" }, el("span", { className: "spacer" }), button("Back", closeDialog)),
  );
  if (!dialog.open) dialog.showModal();
  dialog.querySelector("input, button").focus();
}

export const closeDialog = () => byId("dialog").close();

export function showError(text) {
  if (byId("dialog").open) Object.assign(byId("dialog-error"), { textContent: text, hidden: false });
  else toast(text, true);
}
