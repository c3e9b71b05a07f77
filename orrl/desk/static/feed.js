// When the feed last spoke, and what it sent that has no place yet.
import { call, desk, send } from "./api.js";
import { button, byId, closeDialog, el, form, labelled, openDialog, quiet, row, select } from "./dom.js";
import { whoIsHere, write } from "./entries.js";

const QUIET_TOO_LONG = 60; // minutes
export const feed = { status: null };

function spoke({ last_heard: heard, quiet_minutes: minutes }) {
  if (!heard) return "has not spoken yet";
  return minutes < 1 ? "spoke just now" : `last spoke ${minutes < 1440 ? `at ${heard.slice(11, 16)}` : `on ${heard.slice(0, 10)}`}`;
}

export async function updateFeed() {
  const [before, status] = [feed.status, await (await call("/feed")).json()];
  feed.status = status;
  Object.assign(byId("feed"), {
    hidden: !status.is_on && !status.unplaced_count,
    textContent: status.is_on ? `Feed ${spoke(status)}` : "Feed is off",
    className: status.last_heard && status.quiet_minutes < QUIET_TOO_LONG ? "plain" : "alarm",
  });
  if (desk.board && before?.unplaced_count !== status.unplaced_count) desk.onChange();
}

function item(one) {
  const resolve = (means) =>
    write(async () => {
      await send(`/feed/unplaced/${one.id}`, { means, by: whoIsHere() });
      await updateFeed();
      if (feed.status.unplaced_count) feedDialog();
      else closeDialog();
    });
  const names = one.role && feed.status.choices[one.role].map((name) => [name, name]);
  const means = names && select([...names, ...(one.role === "priority" ? [] : [["", "Not this suite's"]])]);
  const counts = one.messages > 1 ? `${one.messages} messages, the last` : "Message";
  return el(
    "li",
    {},
    el("p", {}, one.case && el("strong", {}, `${one.case} `), one.problem, " ", quiet(`${counts} ${one.control_id}`)),
    row(
      means && form(() => resolve(means.value), labelled(`${one.value} means`, means), el("button", {}, "Always read it so")),
      button("Dismiss", () => resolve(undefined)),
    ),
  );
}

export function feedDialog() {
  const { unplaced, unplaced_count: count, other_milestones: others } = feed.status;
  openDialog(`The feed ${spoke(feed.status)}`, [
    el("p", {}, count ? "These could not be placed. Say what a name means, or enter it by hand and dismiss it." : "Every message has been placed."),
    el("ul", {}, unplaced.map(item)),
    count > unplaced.length && quiet(`${count - unplaced.length} older ones follow when these are resolved.`),
    others.length > 0 && el("p", {}, quiet(`It also sends times that the map does not use: ${others.join(", ")}.`)),
  ]);
}
