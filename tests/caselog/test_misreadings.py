"""Exports that invite a wrong reading. Each gives the right cases, or a stop with the cure."""

import io
import shlex
import sys

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orrl import load_scenario
from orrl.caselog.logs.log import read_log
from orrl.caselog.tables.vocabulary import urgency_of
from orrl.errors import InputError
from orrl.scenario.provenance import LogReading
from tests.logs import ACTUAL, made_up_log, minutes_of

LOG = made_up_log(days=5).drop(columns=["Booked minutes", "Booked start", "Procedure"])
START, END = LOG["In room"], LOG["Out of room"]
CLOCKS = LOG.assign(**{name: LOG[name].dt.strftime("%H:%M") for name in ACTUAL})
DATES, FIRST_ON_LIST = START.dt.date, LOG.index % 4 == 0
SCATTERED = pd.Timestamp("2025-01-01") + pd.to_timedelta(LOG.index * 7 % 9, "D")


def later(times, minutes):
    return times + pd.Timedelta(minutes=minutes)


@pytest.fixture
def read(tmp_path):
    def reader(frame, **flags):
        frame.to_csv(tmp_path / "log.csv", index=False)
        return read_log(tmp_path / "log.csv", LogReading(**flags))

    return reader


def assert_same_cases(log, truth=LOG):
    starts = truth["In room"]
    assert log.cases["duration"].tolist() == minutes_of(truth)
    assert log.cases["start"].tolist() == (starts.dt.hour * 60 + starts.dt.minute).tolist()
    assert log.cases["day"].tolist() == (starts - pd.Timestamp(0)).dt.days.tolist()
    for role, name in (("room", "Room"), ("group", "Service")):
        assert log.cases[role].str.lower().tolist() == truth[name].str.lower().tolist()
    assert len(log.surgeons) == truth["Surgeon"].nunique()


TRAPS = {
    "planned times first": pd.concat(
        [pd.DataFrame({"Start (sched)": later(START, -9), "Finish (sched)": END}), LOG], axis=1
    ).rename(columns={"In room": "Proc start", "Out of room": "Proc end"}),
    "bookings under plain names": LOG.assign(
        Start=START.dt.floor("h"), End=later(START.dt.floor("h"), 30)
    ).rename(columns={"In room": "Op start", "Out of room": "Op end"}),
    "an induction named like the case": LOG.assign(
        **{"Anaesthetic start": later(START, -6), "Anaesthetic end": later(START, -1)}
    ).rename(columns={"In room": "Surgery start", "Out of room": "Surgery end"}),
    "the date of booking": CLOCKS.assign(**{"Booked on": SCATTERED, "List date": DATES}),
    "a misleading date": CLOCKS.assign(Date=SCATTERED, Done=DATES),
    "long headings": LOG.set_axis(
        [
            "Case",
            "Theatre used",
            "Treating specialty",
            "Responsible surgeon",
            "Patient entered theatre",
            "Patient left theatre",
        ],
        axis=1,
    ),
    "merged cells saved as text": CLOCKS.assign(
        Date=DATES.where(~DATES.duplicated()),
        Room=LOG["Room"].where(FIRST_ON_LIST),
        Service=LOG["Service"].where(FIRST_ON_LIST),
    ),
    "three procedures a case": LOG.loc[LOG.index.repeat(3)].assign(
        Procedure=["a", "b", "c"] * len(LOG)
    ),
    "further procedures without times": pd.concat(
        [LOG, *[LOG[["Case"]].assign(Procedure=p) for p in "ab"]]
    ).sort_index(kind="stable"),
    "clock times saved as numbers": LOG.assign(
        Date=DATES, **{n: LOG[n].dt.strftime("%H.%M").astype(float) for n in ACTUAL}
    ),
    "packed seconds": LOG.assign(
        Date=DATES, **{n: LOG[n].dt.strftime("%H%M%S").astype(int) for n in ACTUAL}
    ),
    "times in recovery": LOG.assign(**{"Start (PACU)": END, "End (PACU)": later(END, 41)}).rename(
        columns={"In room": "Op start", "Out of room": "Op end"}
    ),
    "a status under any heading": pd.concat(
        [LOG.assign(Stand="Scheduled"), LOG[:5].assign(Case=list("abcde"), Stand="CANX")]
    ),
    "mostly cancellations": pd.concat(
        [
            LOG.assign(Status="Not cancelled"),
            *[
                LOG.drop(columns=ACTUAL).assign(Case=LOG["Case"] + x, Status="Cancelled")
                for x in "xy"
            ],
        ]
    ),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_the_right_cases_are_read(read, trap):
    assert_same_cases(read(TRAPS[trap]))


def test_planned_times_become_the_booking(read):
    cases = read(TRAPS["planned times first"]).cases
    assert (cases["start"] - cases["booked_start"]).eq(9).all()
    assert (cases["booked_minutes"] - cases["duration"]).eq(9).all()


def test_merged_cells_and_a_header_of_two_rows(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append(["Theatre report"])
    sheet.append(["Case", "Room", "Service", "Surgeon", "Booked", None, "Actual", None])
    sheet.append([None] * 4 + ["Start", "End"] * 2)
    for *labels, start, end in LOG.itertuples(index=False):
        sheet.append([*labels, later(start, -5), later(start, 55), start, end])
    for span in ("A1:H1", "E2:F2", "G2:H2", *(f"{c}2:{c}3" for c in "ABCD")):
        sheet.merge_cells(span)
    for top in range(4, 4 + len(LOG), 4):
        for column in "BCD":
            sheet.merge_cells(f"{column}{top}:{column}{top + 3}")
    book.save(tmp_path / "log.xlsx")
    log = read_log(tmp_path / "log.xlsx", LogReading())
    assert_same_cases(log)
    assert set(log.cases["booked_minutes"]) == {60}


@pytest.mark.parametrize("placeholder", ["00:00", "23:59"])
@pytest.mark.parametrize("column", ACTUAL)
def test_a_pile_at_midnight_is_missing(read, column, placeholder):
    log = read(
        CLOCKS.assign(Date=DATES, **{column: CLOCKS[column].mask(LOG.index < 6, placeholder)})
    )
    assert_same_cases(log, LOG[6:])
    assert set(log.left_out["reason"]) == {"missing"}


def test_a_case_that_really_ends_at_midnight_is_kept(read):
    night = CLOCKS.assign(Date=DATES)
    night.loc[0, ACTUAL] = "22:45", "00:00"
    assert read(night).cases["duration"].iloc[0] == 75


def test_rooms_of_two_sites_are_told_apart(read):
    both = pd.concat(
        [LOG.assign(Where="East"), made_up_log(5, seed=1)[LOG.columns].assign(Where="West")]
    )
    assert read(both.rename(columns={"Where": "Hospital"})).cases["room"].nunique() == 6
    with pytest.raises(InputError, match=r"before their room is free.*With --column site=Where"):
        read(both)
    assert "before their room is free" in read(both, columns={"room": "Room"}).notes[0]


def test_a_date_of_birth_is_never_the_day_of_surgery(read):
    born = pd.Timestamp("1950-01-01") + pd.to_timedelta(LOG.index * 211, "D")
    short = LOG.drop(columns=ACTUAL).assign(Minutes=minutes_of(LOG))
    assert not read(short.assign(Geburtsdatum=born)).has_dates
    assert (
        read(short.assign(Since=born, Performed=DATES, **{"Key date": born})).cases["day"].nunique()
        == 5
    )
    with pytest.raises(InputError, match="hardly two on the same one"):
        read(short.assign(Since=born))


def test_an_unknown_status_is_named(read):
    assert (
        "2 rows, such as row 2, is unknown: Bumped."
        in read(LOG.assign(Status=[*["Bumped"] * 2, *["Done"] * 58])).notes[0]
    )


def test_five_minute_operations_stop_the_reading(read):
    with pytest.raises(InputError, match=r"takes 1\.\d+ minutes, which is too short.*--unit"):
        read(pd.DataFrame({"Minutes": [minutes / 60 for minutes in minutes_of(LOG)]}))


def test_how_a_case_came_goes_ahead_of_its_grade(read):
    graded = LOG.assign(
        Priority=["Urgent", "Routine"] * 30, Admission=["Emergency", *["Elective"] * 59]
    )
    assert read(graded).cases["urgency"].tolist() == [2, *[0] * 59]
    assert "grade on the waiting list" in read(graded.drop(columns="Admission")).notes[0]


def test_an_urgency_may_carry_a_code():
    labels = [
        "1 - Immediate",
        "P2: Urgent (<24h)",
        "3. Expedited",
        "Cat 4 elective",
        "Emergency surgery team",
    ]
    assert list(map(urgency_of, labels)) == ["emergency", "urgent", "urgent", "elective", None]


def test_an_unreadable_time_is_named_without_its_value(read):
    with pytest.raises(InputError, match="'In room', which are written like a99a9999"):
        read(LOG.assign(**{name: LOG[name].dt.strftime("d%dt%H%M") for name in ACTUAL}))


def test_only_bookings_are_offered_as_such_in_a_whole_command(orrl):
    LOG.assign(Case=LOG.index + 70, Serial=LOG.index + 100, **{"Est. mins": minutes_of(LOG)}).drop(
        columns=ACTUAL
    ).to_csv("my log.csv", index=False)
    status, text = orrl("calibrate", "my log.csv", "--out", "s.toml")
    assert (status, "only booked lengths" in text, "Case" in text, "Serial" in text) == (
        2,
        True,
        False,
        False,
    )
    status, text = orrl(*shlex.split(text.splitlines()[-1])[1:])
    assert (status, "The lengths are bookings" in text) == (0, True)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_terminal_is_asked_and_the_scenario_remembers(orrl, monkeypatch):
    odd = LOG.drop(columns=ACTUAL).assign(Ward=71, Took=minutes_of(LOG), NCEPOD=[1, *[4] * 59])
    odd.to_csv("log.csv", index=False)
    screen = Terminal()
    monkeypatch.setattr(sys, "stdin", Terminal("9\n2\nemergency\n1\n"))
    monkeypatch.setattr(sys, "stderr", screen)
    assert orrl("calibrate", "log.csv", "--out", "s.toml")[0] == 0
    assert f"2. Took  ({minutes_of(LOG)[0]}, " in screen.getvalue()
    log = load_scenario("s.toml").log
    assert (log.columns, log.urgency) == ({"duration": "Took"}, {"1": "emergency", "4": "elective"})


STAMPS = [
    "%Y-%m-%d %H:%M", "%Y%m%d%H%M%S", "%Y%m%d%H%M+0100", "%d%b%Y:%H:%M:%S", "%Y-%m-%d %H:%M:%S+01",
    "%m/%d/%Y %H%M", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%d %B %Y %H:%M", "%Y%m%dT%H%M%SZ",
]  # fmt: skip
HEADINGS = [
    LOG.columns,
    ["CASE_ID", "OR_ROOM", "SPECIALTY", "PRIMARY_SURGEON", "WHEELS_IN_DTTM", "WHEELS_OUT_DTTM"],
    ["Ref", "Theatre No", "Clinical service", "Consultant", "Actual start", "Actual finish"],
]


@pytest.mark.slow
@settings(max_examples=25)
@given(
    seed=st.integers(0, 99),
    stamp=st.sampled_from(STAMPS),
    headings=st.sampled_from(HEADINGS),
    order=st.permutations(range(6)),
    case=st.sampled_from([str, str.upper, str.lower]),
    separator=st.sampled_from(",;\t|"),
    title=st.sampled_from(["", "Theatre export\n\n", "Report{0}March\nRun by{0}system\n"]),
    saved=st.sampled_from([("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]),
)
def test_a_log_in_any_ordinary_form_gives_the_same_cases(
    tmp_path, seed, stamp, headings, order, case, separator, title, saved
):
    truth = made_up_log(days=5, seed=seed, cases=2)[LOG.columns]
    frame = truth.assign(**{name: truth[name].dt.strftime(stamp) for name in ACTUAL})
    table = frame.set_axis(headings, axis=1).iloc[:, order].to_csv(index=False, sep=separator)
    (tmp_path / "log").write_text(case(title.format(separator) + table), saved[0], newline=saved[1])
    assert_same_cases(read_log(tmp_path / "log", LogReading()), truth)


def twelve_hour(times, afternoon="PM"):
    return times.dt.strftime("%I:%M %p").str.replace("PM", afternoon)


MORE_TRAPS = {
    "the end of anaesthesia beside the way out": LOG.rename(
        columns={"In room": "Anaesthesia start"}
    ).assign(**{"Anaesthesia end": later(END, -7)}),
    "times that end in at": LOG.rename(columns={"In room": "began_at", "Out of room": "ended_at"}),
    "unnamed times beside a length": LOG.rename(
        columns={"In room": "A", "Out of room": "B"}
    ).assign(Duration=minutes_of(LOG)),
    "an end date on one row": CLOCKS.assign(
        **{"Op end date": DATES.where(LOG.index == 3), "Op start date": DATES}
    ),
}


@pytest.mark.parametrize("trap", MORE_TRAPS)
def test_a_reading_is_checked_against_the_other_columns(read, trap):
    assert_same_cases(read(MORE_TRAPS[trap]))


@pytest.mark.parametrize("witness", [False, True])
def test_afternoons_that_are_marked_am_are_mended(read, witness):
    truth = made_up_log(days=6, cases=6)[LOG.columns]
    log = truth.assign(Date=truth["In room"].dt.date)
    # With a witness, some afternoons may be marked rightly.
    is_wrong = (truth["In room"].dt.hour > 12) & ((truth.index % 2 == 0) | (not witness))
    for name in ACTUAL:
        log[name] = twelve_hour(truth[name]).mask(is_wrong, twelve_hour(truth[name], "AM"))
    if witness:
        log["Knife"] = twelve_hour(later(truth["In room"], 12))
    found = read(log)
    assert_same_cases(found, truth)
    assert f"{is_wrong.sum()} cases" in found.notes[0]


def test_a_suite_that_works_at_night_is_left_as_it_is(read):
    truth = LOG.assign(**{name: later(LOG[name], -420) for name in ACTUAL})
    assert_same_cases(read(truth), truth)


@pytest.mark.parametrize("spread", [1, 9])
def test_bookings_that_were_entered_afterwards_are_not_used(read, spread):
    lead = pd.to_timedelta(3 + LOG.index * 7 % 4 * spread % 23, "min")
    log = LOG.assign(**{"Planned start": START + lead, "Planned end": later(END, -1)})
    found = read(log)
    assert found.cases[["booked_start", "booked_minutes"]].isna().all(axis=None)
    assert "entered afterwards" in found.notes[0]
    kept = read(log, columns={"booked_start": "Planned start"})
    assert (kept.cases["booked_start"].notna().all(), "look better" in kept.notes[0]) == (
        True,
        True,
    )


def test_abbreviated_urgencies_and_a_type_of_many_values(read):
    kinds = [f"Repair {n % 40}" for n in LOG.index]
    log = LOG.drop(columns="Service").assign(Kind=["Sched", "Unsched"] * 30, Type=kinds)
    cases = read(log).cases
    assert (cases["urgency"].sum(), cases["group"].any()) == (30, False)
    assert cases["procedure"].tolist() == kinds


def test_a_first_column_without_a_name_and_lengths_in_milliseconds(tmp_path, read):
    LOG[ACTUAL].to_csv(tmp_path / "indexed.csv")
    timed = read_log(tmp_path / "indexed.csv", LogReading())
    counted = read(LOG[["Service"]].assign(Duration=[int(m * 60_000) for m in minutes_of(LOG)]))
    assert [log.cases["duration"].tolist() for log in (timed, counted)] == [minutes_of(LOG)] * 2


def test_a_total_is_offered_first_and_a_score_never(read):
    phases = pd.DataFrame({name: 9 + LOG.index * n % 7 for n, name in enumerate("uvwx", 1)})
    with pytest.raises(InputError, match=r"Add\s+--column duration=z or"):
        read(phases.assign(z=phases.sum(axis=1)))
    with pytest.raises(InputError, match="it has no lengths"):
        read(LOG[["Service"]].assign(Age=40 + LOG.index % 30))
