// Beside the rooms: who is waiting, and what has been recorded.
import { desk } from "./api.js";
import { caseDialog, timeForm } from "./case_dialogs.js";
import { about, clock, forecastOf, holdText, percent, range, roomName, waitingCases } from "./day.js";
import { button, byId, el, openDialog, quiet, row, tag } from "./dom.js";
import { movable } from "./dragging.js";
import { record } from "./entries.js";

const AT_RISK = 0.2;
const RECENT_ENTRIES = 12;

function timing(one) {
  const { in_room: span, send_at: send, room } = forecastOf(one) ?? {};
  const due = one.due_in_room === null ? "" : `Due ${clock(one.due_in_room)}`;
  if (!span) return [one.planned_room && roomName(one.planned_room), due].filter(Boolean).join(". ");
  const sending = send <= desk.board.now ? "Send now" : `Send ${clock(send)}`;
  const booked = one.urgency !== "elective" && one.due_in_room !== null && `. Booked for ${clock(one.due_in_room)}`;
  const whole = (text) => el("span", { className: "whole" }, text);
  return [`${roomName(room)}, `, whole(`${clock(span.expected)}${span.low < span.high ? ` (${range(span)})` : ""}.`), " ", whole(sending), booked];
}

function waitingItem(one) {
  const waited = Math.max(0, Math.round(desk.board.now - one.due));
  const target = one.target_minutes;
  const isUrgent = one.urgency !== "elective";
  const risk = forecastOf(one)?.chance_put_off;
  const parts = [
    el("strong", {}, one.case),
    el("span", {}, about(one)),
    isUrgent && one.urgency !== (one.procedure ?? one.type) && tag(one.urgency),
    target !== null && waited > target && tag("over target", true),
    one.is_held && tag(holdText(one)),
    one.is_pinned && tag("pinned"),
    desk.board.surgeons.some(({ surgeon, is_away: away }) => away && surgeon === one.surgeon) && tag("surgeon away"),
    risk >= AT_RISK && tag(`${percent(risk)} risk of not today`, isUrgent),
    quiet([isUrgent && `Waited ${waited}${target === null ? "" : ` of ${target}`} min. `, timing(one)]),
  ];
  return el("li", { className: one.urgency, ...movable(one) }, button(parts, () => caseDialog(one), { key: `case/${one.case}` }));
}

function entryDialog(line) {
  const undo = (label, entry) => row(button(label, () => record({ kind: "undone", entry })));
  const correct = (at) => record({ kind: "corrected", entry: line.number, at });
  const hasTime = !["list_loaded", "list_revised", "booked"].includes(line.kind);
  openDialog(line.text, [
    el("p", {}, quiet(`Entry ${line.number}${line.by ? `, by ${line.by}` : ""}. ${line.conflict ?? ""}`)),
    line.undone_by
      ? undo("Restore this entry", line.undone_by)
      : [hasTime && timeForm("It happened at", line.minute, "Correct", correct), undo("Undo this entry", line.number)],
  ]);
}

function logItem(line) {
  const text = el("span", { className: line.undone_by ? "undone" : "" }, `${clock(line.minute)} ${line.text}`);
  const marks = [line.followed === false && tag("own choice"), line.conflict && tag("contradicted"), line.by && el("small", {}, line.by)];
  return el("li", {}, button([text, marks], () => entryDialog(line), { key: `entry/${line.number}` }));
}

export const logDialog = () => openDialog("The whole log", [el("ul", { className: "picks" }, desk.board.log.toReversed().map(logItem))]);

export function showSide() {
  const waiting = waitingCases();
  byId("waiting").replaceChildren(...waiting.map(waitingItem));
  byId("log").replaceChildren(...desk.board.log.slice(-RECENT_ENTRIES).reverse().map(logItem));
  byId("outlook").textContent = !waiting.length
    ? "No case is waiting."
    : desk.forecast
      ? "Times in the room, if the lists run as they stand."
      : "Working out the times…";
}
