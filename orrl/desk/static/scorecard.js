// The scorecard. The desk words it, as it does for a terminal.
import { call, desk, poll } from "./api.js";
import { byId, el, table } from "./dom.js";

const PATIENCE_MS = 600000;

/** @typedef {{kind: string, text: string, tone: string, caption: string, headings: string[], rows: string[][]}} Block */

/** @param {Block} block */
function shown({ kind, text, tone, caption, headings, rows }) {
  if (kind === "Heading") return el("h2", {}, text);
  if (kind === "Table") return el("section", {}, el("h3", {}, caption), table(headings, rows));
  return el("p", { className: tone }, text);
}

async function show() {
  const asked = new URLSearchParams(location.search);
  const range = new URLSearchParams();
  for (const key of ["from", "to"].filter((one) => asked.get(one))) {
    range.set(key, asked.get(key));
    byId(key).setAttribute("value", asked.get(key));
  }
  const answer = await call(`/scorecard/page?${range}`, { patience: PATIENCE_MS });
  const { title, blocks } = await answer.json();
  document.title = title;
  byId("title").textContent = title;
  byId("sheet").replaceChildren(...blocks.map(shown));
}

// The first board shows that the desk has let this screen in.
desk.onChange = () => {
  desk.onChange = () => {};
  show().catch((error) => byId("sheet").replaceChildren(error.message));
};
poll();
