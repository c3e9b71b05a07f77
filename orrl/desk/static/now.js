// What needs someone now: faults first, then starts, patients to send for, and trouble ahead.
import { desk } from "./api.js";
import { openCase } from "./case_dialogs.js";
import { caseNamed, forecastOf, roomName, waitingCases } from "./day.js";
import { button, byId, el, openDialog, quiet } from "./dom.js";
import { record } from "./entries.js";
import { feed, feedDialog } from "./feed.js";

const MOST_ALERTS = 2;
const MOST_WARNINGS = 1;

const line = (className, text, ...actions) => el("li", { className }, el("p", {}, text), actions);

const alertLine = (alert) =>
  line("alert", alert.text, alert.case && button(`Open ${alert.case}`, () => openCase(caseNamed(alert.case)), { key: `alert/${alert.case}` }));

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
  const toFetch = waitingCases().filter((one) => !one.is_held && forecastOf(one)?.send_at <= board.now && forecastOf(one).in_room && forecastOf(one).chance_put_off < 0.5);
  const prompts = [
    starts.length > 0 && [el("strong", {}, "Start a case in "), `${starts.join(", ")}. `],
    toFetch.length > 0 && [el("strong", {}, "Send for "), `${toFetch.map((one) => one.case).join(", ")}.`],
  ];
  byId("now").replaceChildren(
    ...firstOf(board.alerts, MOST_ALERTS, alertLine, "Alerts"),
    ...(unplaced ? [line("alert", `The feed has ${unplaced} ${unplaced > 1 ? "items" : "item"} that the desk could not place.`, button("Resolve…", feedDialog, { key: "resolve" }))] : []),
    line("prompt", prompts.some(Boolean) ? prompts : "Nothing to start now."),
    ...firstOf(forecast?.warnings ?? [], MOST_WARNINGS, warningLine, "Trouble ahead"),
  );
}
