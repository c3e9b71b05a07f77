// Beside the rooms: who is waiting, and what has been recorded.
import { desk } from "./api.js";
import { caseDialog, timeForm } from "./case_dialogs.js";
import { about, caseNamed, clock, holdText, isSurgeonAway, percent, pinText, roomName, sending, timeAndRange, waitingCases } from "./day.js";
import { button, byId, el, heading, openDialog, quiet, row, tag } from "./dom.js";
import { movable } from "./dragging.js";
import { record } from "./entries.js";
import { historyButton, swapForm } from "./history.js";

const AT_RISK = 0.2;
const RECENT_ENTRIES = 12;
const REASONS = ["Patient not ready", "Surgeon's wish", "Staff", "Equipment", "No bed", "Poor advice"];

function timing(one) {
  const { in_room: span, room } = one.forecast ?? {};
  const due = one.due_in_room === null ? "" : `Due ${clock(one.due_in_room)}`;
  if (!span) return [one.planned_room && roomName(one.planned_room), due].filter(Boolean).join(". ");
  const booked = one.urgency !== "elective" && one.due_in_room !== null && `. Booked for ${clock(one.due_in_room)}`;
  const whole = (text) => el("span", { className: "whole" }, text);
  return [`${roomName(room)}, `, whole(`${timeAndRange(span)}.`), " ", sending(one) && whole(`Send ${sending(one)}`), booked];
}

function waitingItem(one) {
  const waited = Math.max(0, Math.round(desk.board.now - one.due));
  const target = one.target_minutes;
  const isUrgent = one.urgency !== "elective";
  const risk = one.forecast?.chance_put_off;
  const parts = [
    el("strong", {}, one.case),
    el("span", {}, about(one)),
    isUrgent && one.urgency !== (one.procedure ?? one.type) && tag(one.urgency),
    target !== null && waited > target && tag("over target", true),
    one.is_held && tag(holdText(one)),
    one.is_pinned && tag(pinText(one)),
    isSurgeonAway(one) && tag("surgeon away"),
    risk >= AT_RISK && tag(`${percent(risk)} risk of not today`, isUrgent),
    quiet([isUrgent && `Waited ${waited}${target === null ? "" : ` of ${target}`} min. `, timing(one)]),
  ];
  return el("li", { className: one.urgency, ...movable(one) }, button(parts, () => caseDialog(one), { key: `case/${one.case}` }));
}

export const reasonButtons = (line) => REASONS.map((reason) => button(reason, () => record({ kind: "declined", entry: line.number, reason }), { key: `why/${reason}` }));

function entryDialog(line) {
  const undo = (label, entry) => row(button(label, () => record({ kind: "undone", entry })));
  const correct = (at) => record({ kind: "corrected", entry: line.number, at });
  const hasTime = !["list_loaded", "list_revised", "booked"].includes(line.kind);
  const one = caseNamed(line.case);
  const wasInARoom = one && one.start !== null && one.status !== "waiting" && ["started", "in_room", "finished"].includes(line.kind);
  openDialog(line.text, [
    el("p", {}, quiet(`Entry ${line.number}${line.by ? `, by ${line.by}` : ""}. ${line.conflict ?? ""}`)),
    line.undone_by
      ? undo("Restore this entry", line.undone_by)
      : [hasTime && timeForm("It happened at", line.minute, "Correct", correct), line.corrected_by && undo("Undo the correction", line.corrected_by), undo("Undo this entry", line.number), wasInARoom && swapForm(one)],
    line.followed === false && [heading(`Why not as advised? ${line.declined ?? ""}`), row(reasonButtons(line))],
    one && row(historyButton(one)),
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
    : desk.board.shadow
      ? "As they are booked."
      : "Times in the room, if the advice is followed.";
}
