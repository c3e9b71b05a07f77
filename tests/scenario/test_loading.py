import pytest

from orrl import InputError, load_scenario
from orrl.scenario import builtin_names
from orrl.scenario.load import BUILTIN
from orrl.sim import build_suite
from tests.support import TOY

HEAD = 'format_version = 1\nextends = "paper"\n'


def load(tmp_path, text):
    path = tmp_path / "suite.toml"
    path.write_text(text)
    return load_scenario(path)


def test_people_s_units_become_the_paper_s_slots():
    suite = build_suite(load_scenario("paper"))
    assert (suite.slots, suite.rooms, suite.overtime_cost) == (100, 6, pytest.approx(0.005))
    assert suite.types["wait_cost"] == pytest.approx([0.002] * 4 + [0.004] * 3 + [0.005])
    assert suite.types["mean"] == pytest.approx(
        [4.5, 9.5, 24.5, 35.5, 4.5, 9.5, 24.5, 35.5], abs=0.01
    )
    assert suite.setup[0].tolist() == [0, 1, 2, 2, 1, 1, 2, 2]


@pytest.mark.parametrize("name", builtin_names())
def test_built_in_scenarios_load_under_their_names(name):
    assert load_scenario(name).name == name


def test_extending_changes_one_key_and_false_drops_one(tmp_path):
    scenario = load(tmp_path, HEAD + "[types]\nemergency = false\nurgent_long.utility = 99")
    assert "emergency" not in scenario.types
    assert scenario.types["urgent_long"].utility == 99
    assert scenario.types["urgent_long"].setup_minutes == 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[costs]\novertime_per_huor = 1",
            "costs: unknown key .* Did you mean 'overtime_per_hour'",
        ),
        (
            "[types.urgent_long]\narrivals_per_hour = -1",
            "urgent_long.arrivals_per_hour: should be greater",
        ),
        ("[types.urgent_long]\nutility = nan", "urgent_long.utility"),
        (
            "[types.emergency]\nsetup_minutes_after = { urgent_lng = 5 }",
            "Did you mean 'urgent_long'",
        ),
        ("rooms = 101", "limit of 100"),
        ("[day]\nslot_minutes = 0.25", "limit of 1,440"),
        ("[types.elective_minor]\ncases_a_day = 2000", "limit of 2,000"),
        ("[types]\n" + "".join(f"t{n} = {{}}\n" for n in range(57)), "limit of 64"),
        (
            'plan = [{ room = 7, start_minutes = 0, type = "elective_long" }]',
            "impossible plan.*6 rooms",
        ),
        ("plan = []", "impossible plan: it has 0 of elective_minor"),
        ("rooms = “6”", "not valid TOML"),
    ],
)
def test_bad_input_names_the_file_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"suite.toml: .*{message}"):
        load(tmp_path, HEAD + text)


def test_a_circle_of_extends_is_refused(tmp_path):
    with pytest.raises(InputError, match="circle"):
        load(tmp_path, 'extends = "suite.toml"')


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match="newer orrl"):
        load(tmp_path, "format_version = 99")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_saved_on_windows_is_the_same_scenario(tmp_path, encoding):
    path = tmp_path / "paper.toml"
    path.write_bytes((BUILTIN / "paper.toml").read_text().replace("\n", "\r\n").encode(encoding))
    assert load_scenario(path) == load_scenario("paper")


def test_keys_and_choices_may_be_in_any_case(tmp_path):
    text = TOY.read_text()
    shouted = text.replace('"elective"', '"ELECTIVE"').replace("utility", "Utility")
    (tmp_path / "toy.toml").write_text(shouted)
    assert shouted != text
    assert load_scenario(tmp_path / "toy.toml").fingerprint() == load_scenario(TOY).fingerprint()
