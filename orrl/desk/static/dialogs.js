// The second click of each event that needs two.
import { desk, get, record, refresh } from "./api.js";
import { button, clock, closeDialog, el, openDialog, quiet, roomName } from "./dom.js";

const URGENCIES = ["emergency", "urgent", "elective"];
const row = (...children) => el("div", { className: "row" }, ...children);
const heading = (text) => el("h3", {}, text);
const start = (name, room) => record({ kind: "started", case: name, room });

export const caseNamed = (name) => desk.board.cases.find((one) => one.case === name);

export const waitingCases = () =>
  desk.board.cases
    .filter((one) => one.status === "waiting")
    .sort((a, b) => URGENCIES.indexOf(a.urgency) - URGENCIES.indexOf(b.urgency) || a.due - b.due);

function timeForm(label, minute, verb, action) {
  const input = el("input", { type: "time", value: clock(minute), required: true });
  const onsubmit = (event) => (event.preventDefault(), action(input.value));
  return el("form", { className: "row", onsubmit }, el("label", {}, `${label} `, input), el("button", {}, verb));
}

export function arrivalDialog() {
  let number = 1;
  while (caseNamed(`U${number}`)) number += 1;
  const reference = el("input", { value: `U${number}`, maxLength: 200, autocomplete: "off" });
  const types = (urgency) =>
    Object.keys(desk.board.types)
      .filter((type) => desk.board.types[type] === urgency)
      .map((type) => button(type, () => record({ kind: "arrived", case: reference.value, type }), { className: urgency }));
  const titles = ["Emergency", "Urgent", "Or add an elective"];
  openDialog("A case has arrived", [
    row(el("label", {}, "Case reference ", reference), quiet("Never the patient's name.")),
    ...URGENCIES.flatMap((urgency, n) => (types(urgency).length ? [heading(titles[n]), row(types(urgency))] : [])),
  ]);
  reference.select();
}

export function caseDialog(one) {
  const free = desk.board.rooms.filter((room) => !room.case && !room.is_closed);
  const suitable = (room) => room.takes.includes(one.type) && room.status === "free";
  const label = (room) => `Start in ${roomName(room.room)}${suitable(room) ? "" : " (not usual)"}`;
  free.sort((a, b) => suitable(b) - suitable(a));
  openDialog(`${one.case}, ${one.type}`, [
    row(free.length ? free.map((room) => button(label(room), () => start(one.case, room.room))) : "No room is free."),
    row(button("Cancel this case", () => record({ kind: "cancelled", case: one.case }), { className: "alarm" })),
  ]);
}

export function roomDialog(room) {
  const one = caseNamed(room.case);
  const revise = (time) => record({ kind: "end_revised", case: one.case, expected_end: time });
  const later = (minutes) => button(`${minutes} minutes later`, () => revise(clock(one.end + minutes)));
  const running = room.status !== "running" ? [] : [
    heading(`${one.case} is expected to end at ${clock(one.end)}`),
    row([15, 30, 60].map(later)),
    timeForm("Or at", one.end, "Revise", revise),
    heading(`${one.case} is over`),
    timeForm("It ended at", desk.board.now, "Record", (at) => record({ kind: "finished", case: one.case, at })),
    desk.board.has_beds && row(button("Finished, but no bed", () => record({ kind: "finished", case: one.case, no_bed: true }))),
  ];
  const kind = room.is_closed ? "room_reopened" : "room_closed";
  const label = room.is_closed ? "Reopen the room" : room.case ? "Close the room after this case" : "Close the room";
  openDialog(roomName(room.room), [...running, row(button(label, () => record({ kind, room: room.room })))]);
}

export function entryDialog(line) {
  const undo = (label, entry) => row(button(label, () => record({ kind: "undone", entry })));
  const correct = (at) => record({ kind: "corrected", entry: line.number, at });
  openDialog(
    line.text,
    line.undone_by
      ? [undo("Restore this entry", line.undone_by)]
      : [line.kind !== "list_loaded" && timeForm("It happened at", line.minute, "Correct", correct), undo("Undo this entry", line.number)],
  );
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
  const cell = (range, text, ends = text) => el("td", {}, text(range.mean), quiet(`${ends(range.low)} to ${ends(range.high)}`));
  const choose = (name) => (name ? start(name, room.room) : record({ kind: "waited", room: room.room }));
  const rows = outlooks.map((outlook) =>
    el(
      "tr",
      { className: outlook.recommended ? "best" : "" },
      el(
        "th",
        {},
        button(outlook.case ? `Start ${outlook.case}` : `Wait ${desk.board.slot_minutes} min`, () => choose(outlook.case)),
        quiet([caseNamed(outlook.case)?.type, outlook.recommended && "recommended"].filter(Boolean).join(", ")),
      ),
      measures.map(([key, , ...formats]) => cell(outlook[key], ...formats)),
    ),
  );
  const head = el("tr", {}, el("th", {}, "Choice"), measures.map(([, label]) => el("th", {}, label)));
  return el("div", { className: "scroll" }, el("table", {}, head, rows));
}

export async function whatIfDialog(room) {
  const results = el("div", {}, el("p", {}, "Playing out the rest of the day…"));
  const others = waitingCases().filter((one) => room.takes.includes(one.type));
  const closing = button("Close the room", () => record({ kind: "room_closed", room: room.room }));
  // The forecast goes last, so that no button moves when it arrives.
  openDialog(
    `What next in ${roomName(room.room)}?`,
    [
      heading("Start another case"),
      row(others.length ? others.map((one) => button(`${one.case}, ${one.type}`, () => start(one.case, room.room), { className: one.urgency })) : "None of its types is waiting."),
      row(closing),
      heading("What if"),
      results,
    ],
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

export function tokenDialog() {
  const input = el("input", { type: "password", autocomplete: "off", pattern: "[!-~]+" });
  const onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", input.value);
    closeDialog();
    refresh().catch(() => {});
  };
  openDialog("This desk needs its token", [el("form", { className: "row", onsubmit }, el("label", {}, "Token ", input), el("button", {}, "Open"))]);
}
