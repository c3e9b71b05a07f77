// The screen is drawn afresh at every change. The keyboard's place on it has to survive that.
import { byId } from "./dom.js";

let place = [];

document.addEventListener("focusin", ({ target }) => {
  if (target.closest("dialog")) return;
  place = [];
  for (let node = target.closest("[data-key]"); node; node = node.parentElement.closest("[data-key]")) place.push(node.dataset.key);
});

// If a button has gone, its room or section takes the focus, so that a second Enter does nothing.
export function restoreFocus() {
  const { activeElement: active } = document;
  if (byId("dialog").open || (active !== document.body && !active.closest("dialog"))) return;
  const found = place.map((key) => document.querySelector(`[data-key="${CSS.escape(key)}"]`)).find((node) => node?.offsetParent);
  found?.focus({ preventScroll: true });
}

byId("dialog").addEventListener("close", restoreFocus);
