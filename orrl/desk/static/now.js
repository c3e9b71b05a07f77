// What needs someone now: an emergency that will be late, then faults, starts, patients to send for, and trouble ahead.
import { desk } from "./api.js";
import { openCase } from "./case_dialogs.js";
import { caseNamed, roomName, waitingCases } from "./day.js";
import { button, byId, el, openDialog, quiet } from "./dom.js";
import { record } from "./entries.js";
import { feed, feedDialog } from "./feed.js";
import { reasonButtons } from "./side.js";

const MOST_ALERTS = 2;
const MOST_WARNINGS = 1;
const ASKS_WHY_FOR = 15; // minutes

const line = (className, text, ...actions) => el("li", { className }, el("p", {}, text), actions);

const alertLine = (alert) =>
  line("alert", alert.text, alert.case && button(`Open ${alert.case}`, () => openCase(caseNamed(alert.case)), { key: `alert/${alert.case}` }), alert.kind === "drift" && el("a", { href: "/scorecard" }, "Scorecard"));

const emergencyLine = ({ text, effect, action, event }) =>
  line("alert emergency", [el("strong", {}, text), " ", effect], event && button(action, () => record(event), { key: `help/${action}` }));

const overruledLine = ({ case: name, text, day, entry }) =>
  line(
    "warning",
    text,
    button("Accept that", () => record({ kind: "noted", case: name }), { key: `noted/${name}` }),
    button("Undo the feed's change", () => record({ kind: "undone", entry }, day), { key: `back/${name}` }),
  );

function whyLine({ log, now }) {
  const last = log.findLast((one) => one.followed !== null && !one.undone_by);
  return last?.followed === false && !last.declined && now - last.minute <= ASKS_WHY_FOR ? [line("why", quiet(`${last.text}, against the advice. Why? You need not say.`), reasonButtons(last))] : [];
}

function warningLine(warning) {
  // As of the forecast, which may be a moment behind the board.
  const seen = Number(desk.forecast.version.split("/")[1]);
  return line("warning", [warning.text, " ", warning.effect && quiet(warning.effect)], warning.event && button(warning.action, () => record({ ...warning.event, seen }), { key: `remedy/${warning.action}` }));
}

// The rest are one step away.
function firstOf(items, most, toLine, title) {
  const lines = items.slice(0, most).map(toLine);
  const all = () => openDialog(title, [el("ul", { className: "lines" }, items.map(toLine))], "");
  if (items.length > most) lines.at(-1).append(button(`${items.length - most} more…`, all, { key: title }));
  return lines;
}

export function showNow() {
  const { board, forecast } = desk;
  const unplaced = feed.status?.unplaced_count;
  const starts = board.rooms.filter((room) => room.recommendation?.case).map(({ room }) => roomName(room));
  const toFetch = waitingCases().filter((one) => one.send_now);
  const prompts = [
    starts.length > 0 && [el("strong", {}, "Start a case in "), `${starts.join(", ")}. `],
    toFetch.length > 0 && [el("strong", {}, "Send for "), `${toFetch.map((one) => one.case).join(", ")}.`],
  ];
  byId("now").replaceChildren(
    ...firstOf(board.emergencies, MOST_ALERTS, emergencyLine, "Emergencies"),
    ...firstOf(board.alerts, MOST_ALERTS, alertLine, "Alerts"),
    ...(unplaced ? [line("alert", `The feed has ${unplaced} ${unplaced > 1 ? "items" : "item"} that the desk could not place.`, button("Resolve…", feedDialog, { key: "resolve" }))] : []),
    ...firstOf(board.overruled, MOST_ALERTS, overruledLine, "What the feed has changed"),
    board.shadow
      ? line("prompt", ["This desk is on trial. It records its advice, and shows none. ", el("a", { href: "/scorecard" }, "See its scorecard")])
      : line("prompt", prompts.some(Boolean) ? prompts : "Nothing to start now."),
    ...firstOf((forecast?.warnings ?? []).filter(({ kind }) => kind !== "emergency"), MOST_WARNINGS, warningLine, "Trouble ahead"),
    ...whyLine(board),
  );
}
