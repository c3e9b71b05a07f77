// A case's record, and the mending of a case that was taken for another.
import { desk, get } from "./api.js";
import { about } from "./day.js";
import {
  button,
  el,
  form,
  heading,
  labelled,
  openDialog,
  select,
  showError,
  table,
} from "./dom.js";
import { record } from "./entries.js";

/** @typedef {{case: string, status: string}} Case */
/** @typedef {{fact: string, value: string, source: string, by: string, recorded_at: string}} Fact */
/** @typedef {{day: string, entry: number, time: string, text: string, by: string, is_undone: boolean}} Line */

/** @param {Fact} one */
function factRow({ fact, value, source, by, recorded_at: at }) {
  const who = source === "hand" ? (by ?? "someone") : `the ${source}`;
  return [fact, value, who, at.slice(0, 16).replace("T", " ")];
}

/** @param {Line} line */
function entryItem({ day, entry, time, text, by, is_undone: isUndone }) {
  const said = el(
    "p",
    { className: isUndone ? "undone" : "" },
    `${time} ${text}`,
    by && ` (${by})`,
  );
  const undo = () => record({ kind: "undone", entry }, day);
  return el("li", {}, said, !isUndone && button("Undo", undo, { ariaLabel: `Undo: ${text}` }));
}

/** @param {Case} one */
async function historyDialog(one) {
  const { facts, entries } = await get(`history?case=${encodeURIComponent(one.case)}`);
  openDialog(`The history of ${one.case}`, [
    table(["Fact", "As it stands", "From", "Recorded"], facts.map(factRow)),
    heading("Its entries, on all days"),
    el("ul", { className: "lines" }, entries.map(entryItem)),
  ]);
}

/** @param {Case} one */
export const historyButton = (one) =>
  button("History…", () => historyDialog(one).catch((error) => showError(error.message)));

/** @param {Case} one */
export function swapForm(one) {
  /** @type {Case[]} */
  const cases = desk.board.cases;
  const others = cases.filter((other) => other.case !== one.case && other.status !== "cancelled");
  const choices = others.map((other) => [other.case, `${other.case}, ${about(other)}`]);
  const really = Object.assign(select([["", "Choose…"], ...choices], ""), { required: true });
  const swap = () => record({ kind: "swapped", case: one.case, really: really.value });
  return form(swap, labelled("This was another case", really), el("button", {}, "Change it"));
}
