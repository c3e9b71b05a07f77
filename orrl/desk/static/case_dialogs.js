// Adding a case, and all that can be done to one.
import { desk } from "./api.js";
import { URGENCIES, about, caseNamed, clock, holdText, listOf, roomName, surgeonOf } from "./day.js";
import { button, el, form, heading, labelled, openDialog, quiet, row, select, showError } from "./dom.js";
import { record } from "./entries.js";
import { historyButton, swapForm } from "./history.js";

const STAYS = "\t"; // which no reference can be

export const start = (name, room) => record({ kind: "started", case: name, room });

export function timeForm(label, minute, verb, action) {
  const input = el("input", { type: "time", value: clock(minute), required: true });
  return form(() => action(input.value), labelled(label, input), el("button", {}, verb));
}

const roomOptions = () => desk.board.rooms.filter((room) => !room.is_closed).map(({ room }) => [room, roomName(room)]);

function details(one = {}) {
  const text = (value) => el("input", { value: value ?? "", maxLength: 200, autocomplete: "off" });
  const [surgeon, procedure] = [text(surgeonOf(one)), text(one.procedure)];
  const minutes = el("input", { type: "number", min: 1, max: 1440, value: one.expected_minutes ?? "" });
  surgeon.setAttribute("list", "surgeons");
  const known = el("datalist", { id: "surgeons" }, desk.board.surgeons.map(({ name }) => el("option", { value: name })));
  const fields = { surgeon, procedure, length: minutes };
  const before = Object.fromEntries(Object.entries(fields).map(([key, input]) => [key, input.value]));
  // Only what was changed here is sent, so that another screen's change to the rest stands.
  const changed = (key) => (fields[key].value.trim() === before[key] ? undefined : fields[key].value.trim());
  return {
    fields: [labelled("Surgeon", surgeon), known, labelled("Procedure", procedure), labelled("Minutes", minutes)],
    values: () => ({ surgeon: changed("surgeon") || undefined, procedure: changed("procedure") || undefined, expected_minutes: Number(changed("length")) || undefined }),
    cleared: () => Object.keys(fields).filter((key) => changed(key) === ""),
  };
}

export function arrivalDialog() {
  let number = 1;
  while (caseNamed(`U${number}`)) number += 1;
  const reference = el("input", { value: `U${number}`, maxLength: 200, autocomplete: "off" });
  const room = select([["", "Any"], ...roomOptions()]);
  const more = details();
  const add = (type) => record({ kind: "arrived", case: reference.value, type, room: room.value || undefined, ...more.values() });
  const types = (urgency) =>
    Object.keys(desk.board.types)
      .filter((type) => desk.board.types[type] === urgency)
      .map((type) => button([type, type === byEnter && [" ", el("kbd", { ariaHidden: "true" }, "Enter")]], () => add(type), { className: urgency }));
  const byEnter = URGENCIES.flatMap((urgency) => Object.keys(desk.board.types).filter((type) => desk.board.types[type] === urgency))[0];
  const onEnter = (event) => {
    if (event.key !== "Enter" || event.repeat || !event.target.matches("input")) return;
    event.preventDefault();
    add(byEnter);
  };
  const titles = ["Add as an emergency", "Add as urgent", "Add as an elective"];
  openDialog("Add a case", [
    el("div", { onkeydown: onEnter }, row(labelled("Case reference", reference), quiet("Never the patient's name. The rest can wait.")), row(more.fields, labelled("Room", room))),
    URGENCIES.map((urgency, n) => types(urgency).length > 0 && [heading(titles[n]), row(types(urgency))]),
  ]);
  reference.select();
}

function moveForm(one) {
  const room = select(roomOptions(), one.planned_room);
  const place = el("select");
  const pin = el("input", { type: "checkbox" });
  room.onchange = () => {
    const others = one.urgency === "elective" ? listOf(room.value).filter((other) => other.case !== one.case) : [];
    const stays = room.value === one.planned_room ? [[STAYS, "Where it is"]] : [];
    place.replaceChildren(...select([...stays, ["", "Last"], ...others.map((other) => [other.case, `Before ${other.case}`])]).children);
    place.selectedIndex = 0;
  };
  room.onchange();
  const move = () =>
    place.value !== STAYS
      ? record({ kind: "moved", case: one.case, room: room.value, before: place.value || undefined, pin: pin.checked })
      : pin.checked
        ? record({ kind: "pinned", case: one.case })
        : showError("Choose another room or place, or pin it where it is.");
  return form(move, labelled("Move to", room), labelled("Place", place), labelled("Pin it", pin), el("button", {}, "Move"));
}

export function detailsForm(one) {
  const { fields, values, cleared } = details(one);
  return form(() => record({ kind: "described", case: one.case, ...values(), cleared: cleared() }), fields, el("button", {}, "Save details"));
}

function startDialog(one) {
  const suitable = (room) => room.takes.includes(one.type) && room.status === "free";
  const label = (room) => `${roomName(room.room)}${room.case ? ` (has ${room.case})` : suitable(room) ? "" : " (not usual)"}`;
  const rooms = desk.board.rooms.filter((room) => !room.is_closed).sort((a, b) => suitable(b) - suitable(a) || !!a.case - !!b.case);
  const isIn = el("input", { type: "checkbox" });
  const begin = (room) => record({ kind: isIn.checked ? "in_room" : "started", case: one.case, room: room.room });
  openDialog(`Start ${one.case} in`, [
    row(labelled("The patient is in the room already", isIn)),
    row(rooms.map((room) => button(label(room), () => begin(room)))),
  ]);
}

export function caseDialog(one) {
  const tell = (kind, more) => () => record({ kind, case: one.case, ...more });
  const hold = one.is_held
    ? row(`It is ${holdText(one)}.`, button("Release", tell("released")))
    : row(
        button("Hold until released", tell("held")),
        timeForm("Or until", desk.board.now + 30, "Hold", (until) => tell("held", { until })()),
      );
  const regrade = (urgency) => button(`Make it ${urgency === "emergency" ? "an " : ""}${urgency}`, tell("urgency_changed", { urgency }), { className: urgency });
  openDialog(`${one.case}: ${about(one)}`, [
    row(
      button("Start it…", () => startDialog(one)),
      one.planned_room && button(one.is_pinned ? "Unpin" : `Pin in ${roomName(one.planned_room)}`, tell(one.is_pinned ? "unpinned" : "pinned")),
      URGENCIES.filter((urgency) => urgency !== one.urgency).map(regrade),
    ),
    heading("Patient not ready"),
    hold,
    heading("Another room or place"),
    moveForm(one),
    heading("Details"),
    detailsForm(one),
    row(button("Cancel this case", tell("cancelled"), { className: "alarm" }), historyButton(one)),
  ]);
}

// For a case that is in a room, or was never seen to leave one.
export function progressForms(one) {
  const tell = (kind, more) => record({ kind, case: one.case, ...more });
  const mending = [one.start !== null && swapForm(one), row(historyButton(one))];
  const wentIn = timeForm("It went in at", desk.board.now, "Record wheels-in", (at) => tell("in_room", { at }));
  if (one.status === "blocked") return [timeForm("It got a bed at", desk.board.now, "Record the bed", (at) => tell("bed_found", { at })), ...mending];
  if (one.status !== "running") return [one.status === "done" && !one.is_in_room && wentIn, ...mending];
  const revise = (time) => tell("end_revised", { expected_end: time });
  const end = one.end ?? desk.board.now;
  const later = (minutes) => button(`${minutes} minutes later`, () => revise(clock(end + minutes)));
  return [
    heading(`${one.case} is expected to end at ${clock(end)}`),
    row([15, 30, 60].map(later), timeForm("Or at", end, "Revise", revise)),
    heading("It happened earlier"),
    !one.is_in_room && wentIn,
    row(
      timeForm("It ended at", desk.board.now, "Record the end", (at) => tell("finished", { at })),
      desk.board.has_beds && button("Finished, but no bed", () => tell("finished", { no_bed: true })),
    ),
    ...mending,
  ];
}

export const openCase = (one) => (one.status === "waiting" ? caseDialog(one) : openDialog(`${one.case}: ${about(one)}`, progressForms(one)));
