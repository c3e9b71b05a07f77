// When the feed last spoke, and what it sent that has no place yet.
import { call, desk, send } from "./api.js";
import { button, byId, closeDialog, el, form, heading, labelled, openDialog, quiet, row, select } from "./dom.js";
import { forgetMapping, remember, whoIsHere, write } from "./entries.js";

const QUIET_TOO_LONG = 60; // minutes
const NOT_OURS = "\t"; // which no name can be
export const feed = { status: null };

function spoke({ last_heard: heard, quiet_minutes: minutes }) {
  if (!heard) return "has not spoken yet";
  return minutes < 1 ? "spoke just now" : `last spoke ${minutes < 1440 ? `at ${heard.slice(11, 16)}` : `on ${heard.slice(0, 10)}`}`;
}

export async function updateFeed() {
  const [before, status] = [feed.status, await (await call("/feed")).json()];
  feed.status = status;
  Object.assign(byId("feed"), {
    hidden: !status.is_on && !status.unplaced_count && !status.mappings.length,
    textContent: status.is_on ? `Feed ${spoke(status)}` : "Feed is off",
    className: status.last_heard && status.quiet_minutes < QUIET_TOO_LONG ? "plain" : "alarm",
  });
  if (desk.board && before?.unplaced_count !== status.unplaced_count) desk.onChange();
}

async function showAgain() {
  await updateFeed();
  if (feed.status.unplaced_count) feedDialog();
  else closeDialog();
}

function item(one) {
  const resolve = (means, anyway = false) =>
    write(async () => {
      try {
        await send(`/feed/unplaced/${one.id}`, { means, anyway, by: whoIsHere() });
      } catch (error) {
        if (!error.can_override) throw error;
        return openDialog("Is that not this suite's?", [el("p", {}, error.message), button("Leave the others out", () => resolve(means, true))]);
      }
      if (means !== undefined) remember({ mapping: { role: one.role, value: one.value } });
      await showAgain();
    });
  const names = one.role && feed.status.choices[one.role].map((name) => [name, name]);
  const means = names && select([["", "Choose…"], ...names, ...(one.role === "priority" ? [] : [[NOT_OURS, "Not this suite's"]])]);
  if (means) means.required = true;
  const what = [one.day && [one.day, one.time].filter(Boolean).join(" at "), one.procedure].filter(Boolean).join(", ");
  const counts = one.messages > 1 ? `${one.messages} messages, the last` : "Message";
  return el(
    "li",
    {},
    el("p", {}, one.case && el("strong", {}, `${one.case} `), what && `(${what}) `, one.problem, " ", one.control_id && quiet(`${counts} ${one.control_id}`)),
    row(
      means && form(() => resolve(means.value.trim()), labelled(`${one.value} means`, means), el("button", {}, "Always read it so")),
      button("Dismiss", () => resolve(undefined)),
    ),
  );
}

const mappingItem = (one) =>
  el(
    "li",
    {},
    el("p", {}, `The ${one.role} ${one.value} ${one.means ? `means ${one.means}` : "is not this suite's"}. `, one.by && quiet(one.by)),
    button("Take it back", () => write(() => forgetMapping(one).then(showAgain)), { ariaLabel: `Take back ${one.value}` }),
  );

export function feedDialog() {
  const { unplaced, unplaced_count: count, other_milestones: others, mappings } = feed.status;
  openDialog(`The feed ${spoke(feed.status)}`, [
    el("p", {}, count ? "These could not be placed. Say what a name means, or enter it by hand and dismiss it." : "No message is waiting to be placed."),
    el("ul", {}, unplaced.map(item)),
    count > unplaced.length && quiet(`${count - unplaced.length} older ones follow when these are resolved.`),
    mappings.length > 0 && [heading("Names that were explained here"), el("ul", { className: "lines" }, mappings.map(mappingItem))],
    others.length > 0 && el("p", {}, quiet(`It also sends times that the map does not use: ${others.join(", ")}.`)),
  ]);
}
