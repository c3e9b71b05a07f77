"""What must hold between a day's views, whatever has happened."""

import csv
import io
import json

from orrl.desk.log.export import case_log
from orrl.desk.log.summary import summary


def require_holds_and_pins_kept(board):
    cases = {case["case"]: case for case in board["cases"]}
    for case in (case for case in cases.values() if case["is_held"]):
        assert not case["send_now"], case
        times = [case["start"], (case["forecast"] or {}).get("send_at")]
        assert all(at is None or at >= (case["held_until"] or 1e9) for at in times), case
    for room in board["rooms"]:
        advised = cases.get((room["recommendation"] or {}).get("case"))
        assert not (advised and advised["is_held"])
        for name in room["sheet"]:
            assert (
                not cases[name]["is_pinned"]
                or cases[name]["status"] != "waiting"
                or cases[name]["planned_room"] == room["room"]
            )


def require_places_kept(board):
    """No elective is advised, foreseen or sent for ahead of one that is pinned to its place."""
    cases = {case["case"]: case for case in board["cases"]}
    for pinned in (case for case in cases.values() if case["keeps_its_place"]):
        room = next(room for room in board["rooms"] if room["room"] == pinned["planned_room"])
        if pinned["is_held"] or pinned["status"] != "waiting" or pinned["urgency"] != "elective":
            continue
        for other in (cases[name] for name in room["coming"]):
            is_own = other["planned_room"] == room["room"]
            is_behind = other["due"] >= pinned["due"] + board["slot_minutes"] or not is_own
            if other["urgency"] == "elective" and is_behind:
                assert (room["recommendation"] or {}).get("case") != other["case"]
                assert room["sheet"].index(pinned["case"]) < room["sheet"].index(other["case"])
                assert pinned["send_now"] or not other["send_now"]


def require_one_picture(board, forecast):
    cases = {case["case"]: case for case in board["cases"]}
    assert {one["case"]: one for one in forecast["cases"]} == {
        name: case["forecast"] for name, case in cases.items() if case["forecast"]
    }
    assert forecast["rooms"] == [room["forecast"] for room in board["rooms"]]
    printed = [name for room in board["rooms"] for name in room["sheet"]]
    assert len(printed) == len(set(printed))
    for name, case in cases.items():
        has_a_room = case["status"] != "cancelled" and bool(case["room"] or case["planned_room"])
        assert (name in printed) == has_a_room, case
    for room in board["rooms"]:
        coming, inside = [cases[name] for name in room["coming"]], cases.get(room["case"])
        assert [name for name in room["sheet"] if name in room["coming"]] == room["coming"]
        assert all(one["room"] == one["forecast"]["room"] == room["room"] for one in coming)
        assert all(one["in_room"] == one["forecast"]["in_room"]["expected"] for one in coming)
        times = [inside["end"]] if inside else []
        times += [one[key] for one in coming for key in ("in_room", "end")]
        times += [room["forecast"]["finish"]["expected"]] if times else []
        assert times == sorted(times), room
        if advised := (room["recommendation"] or {}).get("case"):
            assert (room["coming"][0], cases[advised]["status"]) == (advised, "waiting")
        assert room["status"] != "free" or not inside


def require_one_record(board, totals, exported):
    cases = {case["case"]: case for case in board["cases"]}
    told = {one["case"]: one for one in totals["cases"]}
    assert {n: (c["status"], c["urgency"]) for n, c in cases.items()} == {
        n: (c["status"], c["urgency"]) for n, c in told.items()
    }
    done = {name: case for name, case in cases.items() if case["status"] == "done"}
    for name, case in done.items():
        found = [told[name][key] for key in ("room", "in_room", "out_of_room")]
        assert found == [case["room"], case["in_room"], case["end"]]

    def clock(minute):
        return f"{int(minute // 60) % 24:02}:{int(minute % 60):02}"

    def row(case):
        start = case["in_room" if case["is_in_room"] else "start"]
        return case["room"], case["urgency"], clock(start), board["has_beds"] or clock(case["end"])

    ended = (case for case in cases.values() if case["status"] in ("blocked", "done"))
    assert sorted(map(row, ended)) == sorted(
        (one["room"], one["urgency"], one["start"][11:16], board["has_beds"] or one["end"][11:16])
        for one in csv.DictReader(io.StringIO(exported))
    )


def agreed_board(screens, day):
    """The board, once its day's other views have been held to it."""
    log, board = screens.desk.log(day), json.loads(screens.board(day))
    require_holds_and_pins_kept(board)
    require_places_kept(board)
    require_one_picture(board, screens.forecast(day).model_dump())
    require_one_record(board, summary(log, board["now"]).model_dump(), case_log([log.whole]))
    return board
