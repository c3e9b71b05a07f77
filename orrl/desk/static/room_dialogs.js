// A room's other choices, its hours, and its surgeons.
import { desk, get } from "./api.js";
import { detailsForm, progressForms, start, timeForm } from "./case_dialogs.js";
import { about, caseNamed, clock, roomName, waitingCases } from "./day.js";
import { button, el, form, heading, labelled, openDialog, quiet, row, select, table } from "./dom.js";
import { record } from "./entries.js";

function hours(room) {
  const kind = room.is_closed ? "room_reopened" : "room_closed";
  const label = room.is_closed ? "Reopen the room" : room.case ? "Close the room after this case" : "Close the room";
  const extend = (until) => record({ kind: "room_extended", room: room.room, until });
  return [
    heading(`Its hours are ${clock(room.opens)} to ${clock(room.closes)}`),
    row(timeForm("Stay open until", Math.max(room.closes, desk.board.now) + 60, "Extend", extend), button(label, () => record({ kind, room: room.room }))),
  ];
}

export function roomDialog(room) {
  const one = caseNamed(room.case);
  openDialog(roomName(room.room), [one && [...progressForms(one), heading("Details"), detailsForm(one)], hours(room)]);
}

export function surgeonDialog() {
  const { surgeons, cases } = desk.board;
  const hasWork = ({ surgeon }) => cases.some((one) => one.surgeon === surgeon && one.status === "waiting");
  const present = surgeons.filter((one) => !one.is_away).sort((a, b) => hasWork(b) - hasWork(a));
  const who = select(present.map(({ surgeon, name }) => [surgeon, name]));
  const until = el("input", { type: "time" });
  const leave = () => record({ kind: "surgeon_away", surgeon: who.value, until: until.value || undefined });
  const away = (one) =>
    row(
      `${one.name} is away${one.away_until === null ? "" : ` until ${clock(one.away_until)}`}.`,
      button(`${one.name} is back`, () => record({ kind: "surgeon_back", surgeon: one.surgeon })),
    );
  openDialog("A surgeon is late or away", [
    present.length
      ? [form(leave, labelled("Surgeon", who), labelled("Until", until), el("button", {}, "Record")), quiet("Without a time, it holds until you say that they are back.")]
      : el("p", {}, "No surgeon is known here. Give a case its surgeon first."),
    surgeons.filter((one) => one.is_away).map(away),
  ]);
}

const whole = (value) => String(Math.round(value));
const MEASURES = [
  ["finish", "Last finish", clock],
  ["overtime_minutes", "Overtime (min)", whole],
  ["emergency_wait_minutes", "Emergency wait (min)", whole],
  ["urgent_wait_minutes", "Urgent wait (min)", whole],
  ["electives_put_off", "Electives put off", (value) => value.toFixed(1), whole],
  ["nonelectives_left", "Urgent cases left", (value) => value.toFixed(2), whole],
];

function whatIfTable(room, outlooks) {
  const measures = MEASURES.filter(([key]) => outlooks[0][key]);
  const cell = (range, text, ends = text) => range && [text(range.mean), quiet(`${ends(range.low)} to ${ends(range.high)}`)];
  const choose = (name) => (name ? start(name, room.room) : record({ kind: "waited", room: room.room }));
  const rows = outlooks.map((outlook) => [
    [
      button(outlook.case ? `Start ${outlook.case}` : `Wait ${desk.board.slot_minutes} min`, () => choose(outlook.case)),
      quiet([caseNamed(outlook.case) && about(caseNamed(outlook.case)), outlook.recommended && "recommended"].filter(Boolean).join(", ")),
    ],
    ...measures.map(([key, , ...formats]) => cell(outlook[key], ...formats)),
  ]);
  return el("div", { className: "scroll what-if" }, table(["Choice", ...measures.map(([, label]) => label)], rows));
}

export async function whatIfDialog(room) {
  const results = el("div", {}, el("p", {}, "Playing out the rest of the day…"));
  const others = waitingCases().filter((one) => room.takes.includes(one.type) || one.planned_room === room.room);
  const choice = (one) => button(`${one.case}, ${about(one)}`, () => start(one.case, room.room), { className: one.urgency });
  // The forecast goes last, so that no button moves when it arrives.
  openDialog(
    `What next in ${roomName(room.room)}?`,
    [heading("Start another case"), row(others.length ? others.map(choice) : "None of its types is waiting."), hours(room), heading("What if"), results],
    "",
  );
  try {
    const answer = await get(`what-if?room=${encodeURIComponent(room.room)}`);
    const note = `Means for the whole suite over the same ${answer.futures} simulated futures. Eight in ten lie within each range.`;
    results.replaceChildren(whatIfTable(room, answer.outlooks), el("p", {}, quiet(note)));
  } catch (error) {
    results.replaceChildren(error.message);
  }
}
