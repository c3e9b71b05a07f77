"""What theatre systems call their columns and urgencies. Patterns match a `simplified` name."""

import re

from orrl.caselog.numbers import unit_in_name
from orrl.caselog.table import simplified

_ROOM = "(?:room|or|theat(?:re|er)|ot|saal|salle|sala|stue|quirofano)"
_OPERATION = "(?:op|operation|operative|surgery|surgical|surg|proc|procedure)"
_BOOKED = "(?:book(?:ed|ing)|sched(?:uled)?|plan(?:ned)?|est(?:imated)?|expected|geplante?r?|soll)"
_BEGIN = "(?:start|started|begin|beginn|anfang|debut|inicio|inizio|starttid|starttijd|startzeit)"
_END = "(?:end|ended|finish|finished|stop|ende|fin|fine|slutt?|einde|slutttid|eindtijd|endzeit)"
_LENGTH = "(?:duration|dur|length|dauer|duree|duracion|durata|duur|varighet)"
_ANAESTHESIA = "(?:ane|anes|anesth|ana?esthesia|ana?esthetic|anasthesie|narkose)"

# For each role, the best names first. Starts and ends of the same rank belong together, and the
# time in the room goes ahead of the time under the knife.
ROLE_NAMES: dict[str, tuple[str, ...]] = {
    "date": (
        f"(?:{_OPERATION}|case|service)?(?:date|day|datum|dato|fecha|data|tag)"
        f"(?:of(?:{_OPERATION}|service))?|dos",
        f"{_BEGIN}date|{_BOOKED}date|date{_BEGIN}",
    ),
    "room": (
        f"(?:operating|{_OPERATION})?{_ROOM}(?:suite|room)?(?:id|no|nr|num|number|name|code)?",
        "suite|location|raum|ok|kamer",
    ),
    "group": (
        f"(?:{_OPERATION}|case|primary|main)?(?:service|specialty|speciality|group|team)(?:line|name|code)?"
        "|fach|fachgebiet|fachrichtung|fachabteilung|specialite|especialidad|specialisme|servicio",
        f"(?:{_OPERATION}|case)?(?:type|category)",
        "department|dept|division|discipline|abteilung|avdeling|afdeling|klinik|reparto",
    ),
    "procedure": (
        f"(?:primary|main)?(?:{_OPERATION}|cpt|opcs|ops|icd)(?:code|id)",
        f"(?:primary|main)?(?:{_OPERATION}|cpt|opcs|ops)(?:name|description|desc)?"
        "|eingriff|intervention|procedimiento|ingreep|prosedyre",
    ),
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
    "status": ("(?:is|was|case)?cancell?(?:ed|ation)(?:flag|yn)?", "(?:case|log)?status(?:name)?"),
    "requested": ("(?:request|requested|posted|decision|anmeldung|angemeldet|meldt)(?:at)?",),
    "booked_start": (f"{_BOOKED}(?:{_BEGIN}|in{_ROOM}?)?|{_ROOM}?schedule|{_BEGIN}{_BOOKED}",),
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
        f"{_OPERATION}{_LENGTH}?",
    ),
}
# Words that say nothing about the role of a column of times.
_NOISE = re.compile(
    "^(?:actual|patient|pt|datetime|time|heure|hora|ist)+"
    "|(?:actual|datetime|timestamp|dttm|dt|ts|time|utc|local|zeit"
    "|(?:in)?(?:minutes|minuten|mins?|seconds|secs?|hours|hrs))+$"
)
TIMED_ROLES = ("requested", "booked_start", "booked_minutes", "start", "end", "duration")
IDENTIFYING = re.compile(
    "patient(?:id|name|no|number)?|pt(?:id|name)|(?:first|last|sur|full|vor|nach)?name|mrn|ssn|dob"
    "|nhs(?:no|number)|.*(?:birth|geburt).*|(?:encounter|case|subject)(?:id|no|number)"
)
CASE_KEY = re.compile("(?:case|encounter|log|fall)(?:id|no|nr|number|ref)?")
CANCELLED = "cancel|void|abgesagt|storniert|annul|avlyst|postponed|no ?show|not performed"

URGENCY_WORDS = {
    "elective": "elective|elec|electif|elektiv|electief|electiva|elettivo|planned|scheduled|routine"
    "|geplant|programme|programada|programado|planlagt|nonurgent|nonemergency|nonemergent",
    "urgent": "urgent|urgente|urg|semiurgent|expedited|addon|dringlich|dringend|nonelective"
    "|unplanned|unscheduled|acute|akutt?",
    "emergency": "emergency|emergent|emerg|immediate|notfall|emergencia|emergenza|spoed|stat",
}
YES, NO = "y|yes|true|t|1|10|x|ja|j|oui|si|wahr", "n|no|false|f|0|00|nein|nei|nee|non|falsch"


def rank(role: str, column: str) -> int | None:
    """How usual the name is for the role, from 0; None if it is not one of its names."""
    name = simplified(re.sub(r"\(.*\)|\[.*\]|_[smh]$", "", column) or column)
    if role in TIMED_ROLES:
        bare = _NOISE.sub("", name)
        has_unit = unit_in_name(column) not in (None, "days")
        # "Room minutes" is a length. "Room" and "Time" are not.
        is_length = has_unit or re.search(f"{_LENGTH}|booked|.time", name)
        if role in ("duration", "booked_minutes") and not is_length:
            return None
        name = bare
    else:
        name = re.sub("(?<=.)(?:nm|desc|description|label)$", "name", name)
    names = ROLE_NAMES[role]
    return next((n for n, pattern in enumerate(names) if re.fullmatch(pattern, name)), None)


def urgency_of(label: str) -> str | None:
    word = simplified(label)
    return next((key for key, words in URGENCY_WORDS.items() if re.fullmatch(words, word)), None)
