// Beside the rooms: who is waiting, and what has been recorded.
import { desk } from "./api.js";
import { caseDialog, entryDialog, waitingCases } from "./dialogs.js";
import { button, byId, clock, el, quiet, roomName } from "./dom.js";

const tag = (text, isBad) => el("span", { className: `tag ${isBad ? "bad" : ""}` }, text);

function howMany(range) {
  const [low, high] = [range.low, range.high].map(Math.round);
  return low === high ? low || "none" : `${low} to ${high}`;
}

function waitingItem(one, risks) {
  const waited = Math.round(desk.board.now - one.due);
  const target = one.target_minutes;
  const late = target !== null && waited > target;
  const against = target === null ? "" : ` of ${target}`;
  const planned = `Due in room ${clock(one.due_in_room ?? one.due)}${one.planned_room ? `, ${roomName(one.planned_room)}` : ""}`;
  const timing = one.urgency === "elective" ? planned + (waited > 0 ? `, setup ${waited}${against} min late` : "") : `Waited ${waited}${against} min`;
  const risk = Object.hasOwn(risks, one.case) && tag(`${Math.round(100 * risks[one.case])}% risk of not today`);
  const parts = [el("strong", {}, one.case), one.type, one.urgency !== "elective" && one.urgency !== one.type && tag(one.urgency), late && tag("over target", true), one.urgency !== "elective" && !one.room && tag("no room in hours", true), risk, quiet(timing)];
  return el("li", { className: one.urgency }, button(parts, () => caseDialog(one), { key: `case/${one.case}` }));
}

function logItem(line) {
  const text = el("span", { className: line.undone_by ? "undone" : "" }, `${clock(line.minute)} ${line.text}`);
  return el("li", {}, button([text, line.followed === false && tag("own choice")], () => entryDialog(line), { key: `entry/${line.number}` }));
}

export function showSide(outlook) {
  const waiting = waitingCases();
  byId("waiting").replaceChildren(...waiting.map((one) => waitingItem(one, outlook?.at_risk ?? {})));
  byId("log").replaceChildren(...desk.board.log.toReversed().map(logItem));
  const { finish, electives_put_off: putOff } = outlook ?? {};
  byId("outlook").textContent = !waiting.length
    ? "No case is waiting."
    : outlook
      ? `Likely to finish between ${clock(finish.low)} and ${clock(finish.high)}. Electives likely to be put off: ${howMany(putOff)}.`
      : "Working out the outlook…";
}
