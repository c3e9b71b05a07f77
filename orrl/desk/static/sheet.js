// Pages for paper: each room's list, and the summary of a day.
import { desk, get, poll } from "./api.js";
import { caseNamed, clock, holdText, isLikely, isSurgeonAway, percent, pinText, roomName, sending, surgeonOf, timeAndRange } from "./day.js";
import { byId, el, table } from "./dom.js";

const time = (minute) => (minute === null || minute === undefined ? "" : clock(minute));
const minutes = (value) => (value === null ? "" : `${Math.round(value)} min`);
const section = (title, ...children) => el("section", {}, el("h2", {}, title), ...children);
const onlyRoom = new URLSearchParams(location.search).get("room");

function listRow(one) {
  const span = one.forecast?.in_room;
  const isMoving = span && one.planned_room && one.planned_room !== one.room;
  const notes = [one.urgency !== "elective" && one.urgency, one.status !== "waiting" && one.status, one.is_held && holdText(one), one.status === "waiting" && pinText(one), one.status === "waiting" && isSurgeonAway(one) && "surgeon away", one.forecast && !isLikely(one) && "probably not today", isMoving && `listed in ${roomName(one.planned_room)}`];
  const when = span ? timeAndRange(span) : time(one.in_room);
  return [one.case, one.procedure ?? one.type, surgeonOf(one), one.expected_minutes, time(one.due_in_room), when, sending(one), notes.filter(Boolean).join(", ")];
}

function lists() {
  const { cases, rooms, day, now } = desk.board;
  const onASheet = rooms.flatMap(({ sheet }) => sheet);
  const rest = cases.filter((one) => one.status === "waiting" && !onASheet.includes(one.case));
  const headings = ["Case", "Procedure", "Surgeon", "Minutes", "Due", "In the room", "Send", "Notes"];
  return [...rooms.map(({ room, sheet }) => [room, sheet.map(caseNamed)]), [null, rest]]
    .filter(([name]) => !onlyRoom || name === onlyRoom)
    .filter(([, mine]) => mine.length)
    .map(([name, mine]) => section(`${name ? roomName(name) : "No room yet"}, ${day}, as at ${clock(now)}`, table(headings, mine.map(listRow))));
}

function summary(day) {
  const waits = Object.entries(day.waits).map(([urgency, wait]) => [urgency, wait.cases, minutes(wait.mean_minutes), minutes(wait.longest_minutes), wait.over_target]);
  const totals = [
    ["Planned cases done", `${day.planned_and_done} of ${day.planned}`],
    ["Cancelled, or taken off this day", day.cancelled],
    ["Not started", day.not_started],
    ["Added on the day", day.added],
    ["Started in another room", day.moved],
    ["Wheels-in after the booking, on average", minutes(day.mean_minutes_late)],
    ["Overtime so far", minutes(day.overtime_minutes)],
    ["Advice followed", day.advised ? `${day.followed} of ${day.advised} (${percent(day.followed / day.advised)})` : "No advice was on a screen"],
  ];
  const rooms = day.rooms.map((one) => [roomName(one.room), one.planned, one.done, time(one.planned_finish), time(one.finish), minutes(one.overtime_minutes)]);
  const cases = day.cases.map((one) => [one.case, one.urgency, one.status, one.planned_room, time(one.planned_in_room), one.room, time(one.in_room), time(one.out_of_room), minutes(one.wait_minutes)]);
  return [
    section(`The day as at ${clock(day.now)}`, table(["Measure", "Result"], totals)),
    section("Waits of urgent cases", table(["Urgency", "Cases", "Mean", "Longest", "Over target"], waits)),
    section("Rooms", table(["Room", "Planned", "Done", "Planned finish", "Finish", "Overtime"], rooms)),
    section("Cases", table(["Case", "Urgency", "Status", "Planned room", "Planned in", "Room", "In", "Out", "Waited"], cases)),
  ];
}

desk.onChange = async () => {
  const isSummary = location.pathname === "/summary";
  document.title = byId("title").textContent = `${isSummary ? "Summary of" : "Lists for"} ${desk.board.day}`;
  byId("sheet").className = isSummary ? "" : "page-each";
  const sections = isSummary ? summary(await get("summary")) : lists();
  byId("emergencies").replaceChildren(...desk.board.emergencies.map(({ text, effect }) => el("p", { className: "bad" }, `${text} ${effect}`)));
  byId("sheet").replaceChildren(...(sections.length ? sections : ["No case is listed."]));
};
byId("print").onclick = () => print();
byId("back").search = location.search;
poll();
