from datetime import date, datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orrl.caselog.tables.numbers import parse_numbers, parse_spelt_lengths
from orrl.caselog.tables.times import AmbiguousDates, parse_times
from orrl.errors import InputError

DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%b-%Y"]
DATES += ["%b %d, %Y", "%A %d %B %Y", "%Y%m%d"]
CLOCKS = [" %H:%M", "T%H:%M:%S", " %I:%M %p", " %I:%M:%S%p", " %H.%M", "T%H:%M:%S.000+01:00"]
moments = st.lists(st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)), max_size=20)


def cells(*texts):
    return pd.Series(texts, dtype="string[pyarrow]")


def assert_reads_as(read, times):
    assert read.days.tolist() == [(time.date() - date(1970, 1, 1)).days for time in times]
    assert read.minutes.tolist() == [time.hour * 60 + time.minute for time in times]


@given(moments, st.sampled_from(DATES), st.sampled_from(CLOCKS))
def test_any_usual_spelling_gives_back_the_moment(times, day, clock):
    times = [time.replace(second=0) for time in times] + [datetime(2024, 3, 25, 0, 5)]
    assert_reads_as(parse_times(cells(*(time.strftime(day + clock) for time in times))), times)


@given(moments)
def test_a_spreadsheet_s_day_numbers_give_back_the_moment(times):
    times = [time.replace(second=0, microsecond=0) for time in times] + [datetime(2024, 3, 25, 9)]
    serials = [(time - datetime(1899, 12, 30)).total_seconds() / 86_400 for time in times]
    assert_reads_as(parse_times(cells(*(f"{serial:.8f}" for serial in serials))), times)


@given(st.lists(st.text("0123456789:-/. ,TZapm+é", max_size=22), min_size=1))
def test_any_text_is_a_time_or_missing_or_explained(texts):
    try:
        minutes = parse_times(cells(*texts)).minutes
    except InputError as error:
        assert "--dates" in str(error)
    else:
        assert minutes.dropna().between(0, 1440).all()


def test_day_or_month_first_is_settled_by_the_whole_column_or_asked():
    assert parse_times(cells("01/02/2024", "13/02/2024")).days.diff()[1] == 12
    assert parse_times(cells("01/02/2024", "01/13/2024")).days.diff()[1] == 11
    with pytest.raises(AmbiguousDates):
        parse_times(cells("01/02/2024", "03/02/2024"))
    with pytest.raises(InputError, match="1 dates can only be day first and 1 only month"):
        parse_times(cells("13/02/2024", "02/13/2024"))
    assert parse_times(cells("2024-02-30 08:00", "2024-02-29 25:00")).days.isna().all()


def test_numbers_lengths_and_bare_clocks():
    assert parse_numbers(cells("1.234,5", "90,25")).tolist() == [1234.5, 90.25]
    assert parse_numbers(cells("1,250", "45")).tolist() == [1250, 45]
    assert parse_spelt_lengths(cells("1:30", "1h 30m", "90 min", "PT1H30M")).tolist() == [90] * 4
    assert parse_times(cells("830", "1415", "0005")).minutes.tolist() == [510, 855, 5]
