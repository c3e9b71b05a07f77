"""How played days went, what one choice gains over another, and what a list can expect."""

from orrl.measures.comparison import Comparison
from orrl.measures.day import MEASURES, measure, measure_in_minutes
from orrl.measures.gain import Gain, Interval, interval
from orrl.measures.played import Played, by_case
