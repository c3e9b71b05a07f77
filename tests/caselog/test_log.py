import zipfile

import pandas as pd
import pytest

from orrl.caselog.logs.log import read_log
from orrl.caselog.tables import formats
from orrl.errors import InputError
from orrl.scenario.provenance import LogReading

ROWS = [
    ["Room", "Service", "Urgency", "Start", "End"],
    ["1", "Hæmatologi", "elective", "2025-03-13 08:00", "2025-03-13 09:30"],
    ["2", "Ear, nose", "elective", "2025-03-13 08:15", "2025-03-13 09:00"],
    ["1", "Hæmatologi", "emergency", "2025-03-14 23:00", "2025-03-15 01:00"],
]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
TYPED = FRAME.astype({"Start": "M8[s]", "End": "M8[s]", "Room": float})
CSV = FRAME.to_csv(index=False)
SAVED = {
    "excel on windows": lambda path: FRAME.to_csv(
        path, index=False, sep=";", encoding="cp1252", lineterminator="\r\n"
    ),
    "unicode text": lambda path: FRAME.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "xlsx with a title": lambda path: TYPED.to_excel(
        path.open("wb", buffering=0), index=False, startrow=2, startcol=1, engine="openpyxl"
    ),
    "parquet": TYPED.to_parquet,
    "clutter": lambda path: path.write_text(
        "\ufeffTheatre export\n\n" + CSV.replace("\n2,", f"\n,,,,\n{','.join(ROWS[0])}\n2,")
    ),
    "date and clocks": lambda path: TYPED.assign(
        Date=TYPED["Start"].dt.strftime("%d.%m.%Y"),
        Start=TYPED["Start"].dt.strftime("%I:%M %p"),
        End=TYPED["End"].dt.strftime("%H:%M"),
    ).to_csv(path, index=False),
    "start and hours": lambda path: (
        TYPED.drop(columns="End")
        .assign(**{"DURATION (h)": [1.5, 0.75, 2]})
        .to_csv(path, index=False, sep=";", decimal=",")
    ),
    "unknown names": lambda path: FRAME.set_axis(
        ["Saal", "Fach", "Art", "Alku", "Loppu"], axis=1
    ).to_csv(path, index=False),
}


@pytest.fixture
def read(tmp_path):
    def reader(text, **flags):
        (tmp_path / "log.csv").write_text(text)
        return read_log(tmp_path / "log.csv", LogReading(**flags))

    return reader


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_cases(tmp_path, way):
    SAVED[way](tmp_path / "log")
    cases = read_log(tmp_path / "log", LogReading()).cases
    assert cases[["room", "group", "urgency", "day", "start", "duration"]].values.tolist() == [
        ["1", "Hæmatologi", 0, 20160, 480, 90],
        ["2", "Ear, nose", 0, 20160, 495, 45],
        ["1", "Hæmatologi", 2, 20161, 1380, 120],
    ]


def test_every_row_is_used_or_has_a_reason(read):
    day = "2025-03-17"
    good = "".join(f"{room},A,N/A,{day} 08:00,{day} 09:00\n" for room in range(1, 6))
    log = read(
        f"{CSV}{good}"
        f"1,A,,{day} 08:00,{day} 09:00\n"
        f"1,A,,{day} 10:00,NULL\n"
        f"1,A,,{day} 10:00,soon\n"
        f"1,A,,{day} 10:00,{day} 09:00\n"
        f"1,A,,{day} 10:00,{day} 10:00\n"
        f"1,A,,{day} 10:00,2025-03-19 10:00\n"
        f"2,A,,{day} 08:30,{day} 23:30\n"
    )
    assert log.left_out["reason"].to_dict() == {
        10: "duplicate",
        **dict.fromkeys((11, 12), "missing"),
        **dict.fromkeys((13, 14, 15), "impossible"),
    }
    assert list(log.flagged["reason"].items()) == [(16, "overlap"), (16, "outlier")]
    assert len(log.cases) == 9


def test_offsets_and_durations_take_a_unit(read):
    offsets = read("casestart,caseend\n0,5400\n0,7200\n")
    assert offsets.cases["duration"].tolist() == [90, 120]
    assert "is in seconds" in offsets.assumptions[0]
    twins = read("service,duration\nA,600\nA,600\n", unit="seconds")
    assert twins.cases["duration"].tolist() == [10, 10]


@pytest.mark.parametrize(
    ("text", "message", "cure"),
    [
        ("service,duration\nA,600\n", "Add --unit", {"unit": "minutes"}),
        ("date,duration\n01/02/2025,60\n", "--dates day-first", {"dates": "day-first"}),
        ("priority,duration\nÖ,60\n", "--urgency 'Ö=LEVEL'", {"urgency": {"ö": "urgent"}}),
        ("x,y\nA,60\n", "--column duration=y", {"columns": {"duration": "Y"}}),
        (
            "room,theatre,duration\n1,A,60\n",
            "--column room=room or --column room=theatre",
            {"columns": {"room": "theatre"}},
        ),
    ],
)
def test_when_unsure_it_gives_the_flag_that_settles_it(read, text, message, cure):
    with pytest.raises(InputError) as error:
        read(text)
    assert message in str(error.value)
    assert len(read(text, **cure).cases) == 1


def test_a_column_of_patients_cannot_be_shown(read):
    with pytest.raises(InputError, match="identifies patients"):
        read("Patient name,duration\nA,60\n", columns={"group": "patient name"})


def test_files_past_the_limits_are_refused(tmp_path, monkeypatch, read):
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        read("duration\n" + "5\n" * 2_000_200)
    monkeypatch.setattr(formats, "MAX_MB", 1)
    with zipfile.ZipFile(tmp_path / "log.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", " " * 2_000_000)
    with pytest.raises(InputError, match="once unpacked"):
        read_log(tmp_path / "log.xlsx", LogReading())


def test_cancelled_rows_and_a_case_s_further_procedures_are_left_out(read):
    times = "2025-03-17 08:00,2025-03-17 09:00"
    rows = [f"1,a,Done,{times}", f"1,b,Done,{times}", f"2,a,Cancelled,{times}", f"3,a,,{times}"]
    log = read("\n".join(["Case,Procedure,Status,Start,End", *rows]))
    assert log.left_out["reason"].to_dict() == {3: "duplicate", 4: "cancelled"}


def test_a_12_hour_clock_is_not_read_as_a_night_s_work(read):
    with pytest.raises(InputError, match="row 3: the times seem to be on a 12-hour clock"):
        read("start,end\n8:00,9:30\n11:40,1:20\n")


def test_spellings_of_a_room_are_one_room_and_a_note_is_never_shown(read):
    assert set(read("room,minutes\nOR 1,60\nOR 1,60\nor-01,70\nOR1,80\n").cases["room"]) == {"OR 1"}
    with pytest.raises(InputError, match=r"'\*=LEVEL' \(\* is all others, as in row 2") as error:
        read("urgency,minutes\nsee notes of 7700009,60\n")
    assert "7700009" not in str(error.value)
