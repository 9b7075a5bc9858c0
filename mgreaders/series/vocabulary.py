"""The words for time in headers and titles, in the languages of Europe's portals."""

import re

from mgreaders.series.names import words

_SPAN = r"(?:hour|interval|period|time|date|stunde|zeit|raum|datum|mess|ablesung)"
# For each meaning, the words that have it, in lower case and without accents.
_WORDS = {
    "start": r"\w*(?:start|begin|anfang)\w*|debut|inici\w+|inizi\w+|comienzo|alk[ua]\w*|hb"
    r"|poczatek",
    "end": rf"(?:\w*{_SPAN}\w{{0,3}})?end(?:e|et|ing|ed|s)?"
    rf"|(?:\w*end|ende|fin)(?:of|uhr)?{_SPAN}\w*"
    r"|stop|fi[nm]|fine|finale?|finaliza\w*|termin(?:o|ado)|cierre|\w*slut\w*|eind\w*|\w+einde"
    r"|koni?ec|loppu\w*|paatty\w*|he",
    "from": r"from|von|ab|desde|van|fra|od",
    "to": r"to|until|bis|hasta|ate|jusqu|fino|tot|till?|do$",
    "issued": r"publi\w+|creat\w+|updated?|modified|issued?|run|lastchanged|retrieved|exported",
    "local": r"local\w*|lokal\w*|ortszeit",
    "when": r"\w*date\w*|\w*time\w*|dat[aou]m?|zeit\w*|fecha|day|tag|unix\w*|epoch|utc|ts",
    "year": r"year|yr|yyyy|jahr|annee|an[no]?o|jaar|ar|rok",
    "month": r"month|mo|monat|mois|mes|mese|maand|maned|manad|miesiac",
    "day": r"day|dy|dd|tag|jour|dia|giorno|dag|dzien",
    "hour": r"\w*hour|hours|hour\w+ing|hr|he|hb|hh|h|stunde|heures?|hora|or[ae]|uur|timme|godz\w*",
    "time": r"time|zeit|uhrzeit|tijd|tid|hhmm",
    "minute": r"minut\w+|min",
    "period": r"\w*period[eo]?|\w*interval|periodid|intervall[eo]?|intervalo|sp|qh|quarter"
    r"|viertelstunde|cuarto|quarto|kwartier|okres|isp|ptu|mtu",
    "flag": r"dst ?flag|dst|repeated",
    "zone": r"time ?zone|tz|zeitzone|offset",
}
STAMPS_ARE_ENDS = re.compile(
    r"(?:hour|interval+|perioden|period|stunden) ?end(?:e|ing)\b|\binterval end\b|(?:stamp|stempel"
    rf"|times|marca|horodat).*\b(?:{_WORDS['end']})\b|\b(?:{_WORDS['end']})(?: \w+){{1,2}} interval"
)
"""A remark that says that stamps are ends."""
_FILLERS = "delivery|trading|settlement|operating|opr|market|number|nr|of|del?|[pqt]|tp|hh"
_ANY = re.compile("|".join([*_WORDS.values(), _FILLERS]))


def says(name: str, meaning: str) -> bool:
    """Whether a name has a word with this meaning."""
    return bool(re.search(rf"\b(?:{_WORDS[meaning]})\b", words(name)))


def names_time(name: str) -> bool:
    """Whether a column of this name may tell the time."""
    return any(
        says(name, meaning) for meaning in ("when", "month", "hour", "period", "start", "end")
    )


def count_other_words(name: str) -> int:
    """How many of a name's words have nothing to do with time.

    >>> count_other_words("Hour ending (UTC)"), count_other_words("Hour 1 Predispatch")
    (0, 2)
    """
    return sum(not _ANY.fullmatch(word) for word in words(name).split())
