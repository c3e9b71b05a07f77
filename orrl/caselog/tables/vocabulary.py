"""What theatre systems call their columns and urgencies. Patterns match a `simplified` name."""

import re
from functools import lru_cache

from orrl.caselog.tables.numbers import split_words, unit_in_name
from orrl.caselog.tables.table import simplified

_ROOM = "(?:room|or|theat(?:re|er)|ot|saal|salle|sala|stue|quirofano)"
_OPERATION = "(?:op|operation|operative|surgery|surgical|surg|proc|procedure)"
_BOOKED = "(?:book(?:ed|ing)|sched(?:uled)?|plan(?:ned)?|est(?:imated)?|expected|geplante?r?|soll)"
_PLANNED = (
    f"{_BOOKED}|schedule|intended|proposed|predicted|projected|anticipated|provisional|target"
    "|prevue?|planlagt|geplande?|geschatte?|previst[ao]"
)
_ACTUAL = "actual|real|ist|werkelijke?|gerealiseerde?|reell?e?|faktisk"
_BEGIN = "(?:start|started|beg[ia]n|beginn|anfang|debut|inicio|inizio|starttid|starttijd|startzeit)"
_END = "(?:end|ended|finish|finished|stop|ende|fin|fine|slutt?|einde|slutttid|eindtijd|endzeit)"
_LENGTH = "(?:duration|dur|length|dauer|duree|duracion|durata|duur|varighet)"
_ANAESTHESIA = "(?:ane|anes|anesth|ana?esthesia|ana?esthetic|anasthesie|narkose)"
_NUMBER = "id|no|nr|num|number|ref|reference"

# For each role, the best names first. Starts and ends of the same rank belong together, and the
# time in the room goes ahead of the time under the knife.
ROLE_NAMES: dict[str, tuple[str, ...]] = {
    "case": (
        f"(?:case|log|fall)(?:{_NUMBER})?|(?:booking|operation|surgery|op)(?:{_NUMBER})",
        f"(?:encounter|episode|visit)(?:{_NUMBER})?|ref|reference|id|csn",
    ),
    "date": (
        f"(?:{_OPERATION}|case|service|session|list|{_ROOM})?(?:date|day|datum|dato|fecha|data|tag)"
        f"(?:of(?:{_OPERATION}|service))?|dos",
        f"{_BEGIN}date|(?:sched(?:uled)?|plan(?:ned)?|geplante?s?)date|date{_BEGIN}",
    ),
    "site": ("(?:site|hospital|campus|facility|location|building|standort|haus)(?:id|name|code)?",),
    "booked_room": (),
    "room": (
        f"(?:operating|{_OPERATION})?{_ROOM}(?:suite|room)?(?:id|no|nr|num|number|name|code)?",
        "suite|location|raum|ok|kamer",
    ),
    "group": (
        f"(?:{_OPERATION}|case|primary|main)?(?:service|specialty|speciality|group|team)(?:line|name|code)?"
        "|fach|fachgebiet|fachrichtung|fachabteilung|specialite|especialidad|specialisme|servicio",
        f"(?:{_OPERATION}|case)?(?:type|category)",
        "department|dept|division|discipline|abteilung|avdeling|afdeling|klinik|reparto"
        "|(?:clinical|treatment)(?:function|unit|area)(?:code|name)?|directorate",
    ),
    "procedure": (
        f"(?:primary|main)?(?:{_OPERATION}|cpt|opcs|ops|icd)(?:code|id)",
        f"(?:primary|main)?(?:{_OPERATION}|cpt|opcs|ops)(?:name|description|desc)?"
        "|eingriff|intervention|procedimiento|ingreep|prosedyre",
    ),
    "procedure_text": (),
    "surgeon": (
        "(?:primary|main|lead|first)?(?:surgeon|consultant|operateur|chirurg|chirurgien|cirujano"
        "|kirurg)(?:id|name|code|1)?",
        "physician|doctor|provider|operator",
    ),
    "urgency": (
        f"(?:is|case|{_OPERATION})?(?:urgency|emergency|emergent|urgent|elective|emop|priority|acuity"
        "|ncepod|dringlichkeit|notfall|urgence|urgencia|urgenza|urgentie|spoed|hastegrad|akutt?)"
        "(?:flag|class|level|category|code|case|status|type|name|yn)?",
    ),
    "status": (
        "(?:is|was|case)?cancell?(?:ed|ation)?(?:flag|yn|status)?",
        f"(?:case|log|booking|{_OPERATION})?(?:status|outcome)(?:name)?",
        "cancell?(?:ed|ation)?(?:reason|date|time|code|by|on)|reasonforcancell?ation",
    ),
    "requested": ("(?:request|requested|posted|decision|anmeldung|angemeldet|meldt)(?:at)?",),
    "not_before": ("notbefore|noearlierthan|earliest(?:start)?(?:time)?|(?:available|ready)from",),
    "finish_by": (f"(?:must)?(?:{_END}|done|out)(?:by|before)|latest{_END}(?:time)?|deadline",),
    "booked_start": (f"{_BOOKED}(?:{_BEGIN}|in{_ROOM}?)?|{_ROOM}?schedule|{_BEGIN}{_BOOKED}",),
    "booked_end": (f"{_BOOKED}{_END}|{_END}{_BOOKED}",),
    "booked_minutes": (f"{_BOOKED}(?:case|{_OPERATION})?{_LENGTH}?|{_LENGTH}{_BOOKED}",),
    "start": (
        f"wheels?in|in(?:to)?{_ROOM}|{_ROOM}(?:in|entry|{_BEGIN})|enter(?:ed)?{_ROOM}"
        f"|arriv(?:e|ed|al)(?:at|in)?{_ROOM}|in|einschleusung|entree{_ROOM}?|entrada",
        f"case{_BEGIN}",
        f"{_ANAESTHESIA}{_BEGIN}",
        f"{_BEGIN}|von|from",
        f"{_OPERATION}{_BEGIN}|{_BEGIN}{_OPERATION}|incision|knifetoskin|schnitt",
    ),
    "end": (
        f"wheels?out|out(?:of)?{_ROOM}|{_ROOM}(?:out|exit|{_END})|(?:exit|left|leave){_ROOM}"
        f"|depart(?:ed|ure)?(?:from)?{_ROOM}|out|ausschleusung|sortie{_ROOM}?|salida",
        f"case{_END}",
        f"{_ANAESTHESIA}{_END}",
        f"{_END}|bis|to",
        f"{_OPERATION}{_END}|{_END}{_OPERATION}|closure|close|naht",
    ),
    "duration": (
        f"(?:total)?(?:in)?(?:{_ROOM}|case){_LENGTH}?",
        f"{_LENGTH}|",
        f"{_OPERATION}{_LENGTH}?|{_LENGTH}of(?:{_OPERATION}|case)",
    ),
}
# Words that say nothing about the role of a column of times.
_NOISE = re.compile(
    "^(?:actual|patient|pt|datetime|time|heure|hora|ist)+"
    "|(?:actual|datetime|timestamp|dttm|dt|ts|time|utc|local|zeit|(?<=ed|an)(?:at|on)"
    "|(?:in)?(?:minutes|minuten|mins?|(?:milli)?seconds|secs?|hours|hrs))+$"
)
# A heading that is none of those may still fit a role loosely: it has a word from each of the
# first sets, and none from the last.
LOOSELY = 10
_NOT_IN_THEATRE = "recovery|pacu|ward|holding|awr|clean.*|turn.*"
_ELSEWHERE = f"{_NOT_IN_THEATRE}|ana?esth.*|session|list|prev.*|next|last|first"
_A_FIGURE = "time|date|min.*|hours?|count|total|cost|notes?|comments?|flag|delay.*|start|end"
_LOOSE_WORDS = {
    "date": (
        ["date|datum|dato"],
        "birth|dob|geb.*|on|pre|preop|book.*|listed|added|refer.*|request.*|admi.*|disch.*|creat.*|updat.*|modif.*"
        "|enter.*|cancel.*|export.*|report.*|print.*|decision|consent.*|death|target|breach",
    ),
    "room": ([_ROOM], f"{_ELSEWHERE}|{_A_FIGURE}|in|out|type|nurse|staff|team|status|or|group"),
    "group": (["service|special(?:i?ty|ism)|discipline"], f"{_A_FIGURE}|refer.*|ana?esth.*"),
    "procedure": (["procedure|proc|cpt|opcs\\d?"], f"{_A_FIGURE}|{_LENGTH}|second.*|other|[2-9]"),
    "surgeon": (
        ["surgeon|consultant"],
        f"{_A_FIGURE}|assist.*|second.*|[2-9]|ana?esth.*|grade|special.*|refer.*|present",
    ),
    "status": (["status|state|outcome|cancel.*"], "asa|smok.*|marital|consent|covid|mrsa"),
    "urgency": (["urgency|priority|ncepod|acuity"], f"{_A_FIGURE}|asa"),
    "start": (
        [f"{_BEGIN}|in|into|enter.*|entry|arriv.*", f"{_ROOM}|{_OPERATION}|case"],
        _ELSEWHERE,
    ),
    "end": ([f"{_END}|out|left|leav.*|exit.*|depart.*", f"{_ROOM}|{_OPERATION}|case"], _ELSEWHERE),
    "duration": (
        [f"{_LENGTH}|minutes|mins?", f"{_ROOM}|{_OPERATION}|case"],
        f"{_ELSEWHERE}|stay|wait.*|turn.*|delay.*|late|over.*|setup|clean.*|between|to",
    ),
}
_BOOKED_TIMES = {"booked_start": "start", "booked_end": "end", "booked_minutes": "duration"}
_BOOKED_FORM_OF = _BOOKED_TIMES | {"booked_room": "room"}
ACTUAL_ROLES = ("start", "end", "duration")
_TIMED_ROLES = ("requested", "not_before", "finish_by", *_BOOKED_TIMES, *ACTUAL_ROLES)
_PATIENT = (
    "patient(?:s?id|s?name|no|number)?|pt(?:id|name)|(?:first|last|sur|full|vor|nach)?name|mrn|ssn"
    "|dob|(?:nhs|hospital|medicalrecord)(?:no|number)|.*(?:birth|geburt|geboorte|naissance).*|gebdat.*"
)
PATIENT = re.compile(_PATIENT)
IDENTIFYING = re.compile(f"{_PATIENT}|(?:encounter|case|subject)(?:id|no|number)")
CANCELLED = (
    "cancel|void|abgesagt|abgesetzt|storniert|verschoben|annul|avlyst|vervallen|afgezegd|postponed"
    "|no.?show|not (?:performed|done)$|did not attend|^(?:dna|canx|cxl|deferred|removed|deleted)$"
)
# These need no heading. The others might be part of a procedure, as in annuloplasty.
PLAINLY_CANCELLED = "cancell?ed|canx|cxl|abgesagt|abgesetzt|storniert|geannuleerd|annul[ée]e?"
GOING_AHEAD = (
    "(?:not? |un).*|book|sched|plan|confirm|listed|pending|ready|active|open|complet|done|perform"
    "|finish|posted|closed|discharg|progress|ok$|durchgef|abgeschlossen|uitgevoerd"
)
NOT_CANCELLED = (
    r"\b(?:not?|non|un|never|nicht|ikke)[ _-]?(?:cancel|void|abgesagt|stornier|annul|avl)"
)
# What a coded urgency such as "1 - Immediate" or "Urgent (within 24 h)" has beside its word.
_CODE = re.compile(
    r"[a-z]?\d+[a-z]{0,5}|[a-z]|cat|category|class|level|priority|ncepod|within|under|hrs?|hours?"
    "|mins?|minutes|days?|case|surgery|admission"
)

URGENCY_WORDS = {
    "elective": "elective|elec|electif|elektiv|electief|electiva|elettivo|planned|scheduled|routine"
    "|sch|sched|schd|elect|el|geplant|programme|programada|programado|planlagt|nonurgent"
    "|nonemergency|nonemergent",
    "urgent": "urgent|urgente|urg|semiurgent|expedited|addon|dringlich|dringend|nonelective"
    "|unplanned|unscheduled|unsch|unsched|unschd|nonelec|nel|acute|akutt?",
    "emergency": "emergency|emergent|emerg|emer|emg|immediate|notfall|emergencia|emergenza|spoed"
    "|stat",
}
TO_FOLLOW = r"(?i)(?:^|\s+)(?:t/?f|t\.f\.?|tb[acd]|(?:to )?follows?)$"  # in place of a booked time
YES, NO = "y|yes|true|t|1|10|x|ja|j|oui|si|wahr", "n|no|false|f|0|00|nein|nei|nee|non|falsch"


def _words(text: str) -> list[str]:
    return [simplified(word) for word in split_words(text)]


def _has_word(text: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(text))


def is_planned(column: str) -> bool:
    """Whether the heading says, anywhere in it, that the column is a booking."""
    return _has_word(column, _PLANNED)


def is_actual(column: str) -> bool:
    return "actual" in simplified(column) or _has_word(column, _ACTUAL)


def names_another_quantity(column: str) -> bool:
    """Whether the heading shows that a column of numbers holds no lengths."""
    others = (
        "scores?|risk|age|asa|bmi|weight|height|cost|price|charges?|count|rating|grade|index|code"
        "|percent|pct|rate|year|month|week|loss|ebl|ml|kg|cm|los|beds?|priority|level"
    )
    return _has_word(column, others) and unit_in_name(column) in (None, "days")


def is_identifier(column: str) -> bool:
    words = _words(column)
    numbers_something = bool(words and re.fullmatch(f"{_NUMBER}|index|row|key", words[-1]))
    numbers_a_place = any(rank(role, column) is not None for role in ("room", "site"))
    is_private = IDENTIFYING.fullmatch(simplified(column)) or rank("case", column) is not None
    return bool(is_private or (numbers_something and not numbers_a_place))


@lru_cache(20_000)
def rank(role: str, column: str) -> float | None:
    """How usual the heading is for the role, the lower the more. None if it does not fit."""
    words = _words(column)
    if role == "procedure_text":
        return rank("procedure", column)
    if role in _BOOKED_FORM_OF.values() and is_planned(column):
        return None
    if role in ACTUAL_ROLES and _has_word(column, _NOT_IN_THEATRE):
        return None
    place: float | None = _listed_rank(role, column)
    if place is None and role in _BOOKED_FORM_OF and is_planned(column):
        bare = " ".join(word for word in words if not re.fullmatch(_PLANNED, word))
        place = rank(_BOOKED_FORM_OF[role], bare) if bare else None
    if place is None and role in _LOOSE_WORDS:
        wanted, barred = _LOOSE_WORDS[role]
        if all(_has_word(column, one) for one in wanted) and not _has_word(column, barred):
            place = LOOSELY
    if place is None:
        return None
    place += 0.5 * (role == "date" and _has_word(column, _END))
    # Of two headings that are otherwise alike, the actual time and the firm booking go first.
    return place - 0.25 * is_actual(column) + 0.25 * bool({"expected", "estimated"} & {*words})


def _listed_rank(role: str, column: str) -> int | None:
    name = simplified(re.sub(r"\(.*\)|\[.*\]|_(?:[smh]|ms)$", "", column) or column)
    if role in _TIMED_ROLES:
        has_unit = unit_in_name(column) not in (None, "days")
        # "Room minutes" is a length. "Room" and "Time" are not.
        is_length = has_unit or re.search(f"{_LENGTH}|booked|.time", name)
        if role in ("duration", "booked_minutes") and not is_length:
            return None
        name = _NOISE.sub("", name)
    else:
        name = re.sub("^actual", "", re.sub("(?<=.)(?:nm|desc|description|label)$", "name", name))
    names = ROLE_NAMES[role]
    return next((n for n, pattern in enumerate(names) if re.fullmatch(pattern, name)), None)


def urgency_of(label: str) -> str | None:
    """By the whole label, or by what comes before a dash, as in "Elective - waiting list"."""
    return _urgency_named(label) or _urgency_named(re.split(r" [-–] |: |,| \(", label)[0])


def _urgency_named(label: str) -> str | None:
    word = "".join(word for word in _words(label) if not _CODE.fullmatch(word))
    word = re.sub(r"^\d+|\d+$", "", word)
    return next((key for key, words in URGENCY_WORDS.items() if re.fullmatch(words, word)), None)
