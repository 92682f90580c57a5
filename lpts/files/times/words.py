"""The words for months, time zones and columns of time, in the languages of the publishers."""

import re
import unicodedata

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"  # juin or juillet
}
MONTH_INITIALS = ("jfmamjjasond", "efmamjjasond", "gfmamglasond")
# By their first month in the northern hemisphere, counted from 0. With the Nordic languages too.
_SEASON_NAMES = {
    2: "spring fruhling fruehling fruhjahr printemps primavera lente vår forar kevat",
    5: "summer sommer ete verano estate verao zomer sommar kesa",
    8: "autumn fall herbst automne otono autunno outono herfst host høst efterar syksy",
    11: "winter hiver invierno inverno vinter talvi",
}
SEASONS = {name: month for month, names in _SEASON_NAMES.items() for name in names.split()}

# Hours ahead of UTC. A name can stand for several zones, so these only relate summer to winter.
ZONES = {
    "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3,
    "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
    "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip

# Under any name, whole numbers in this range can be years.
YEARS = (1700, 2100)
YEAR = r"(?:1[6-9]|2[01])\d\d"
# In a day of hours, half-hours and so on down to minutes.
SLOTS_PER_DAY = (24, 48, 96, 144, 288, 1440)

PART_NAMES = {
    "year": "year|yr|yy|yyyy|jahr|annee|an|ano|anno|jaar|ar|rok|год|年|년",
    "half": "half([ _-]?year)?|halbjahr|semest(er|re)",
    "quarter": "quarter|qtr|quartal|trimestre|kwartaal",
    "month": "month|mon?|mm|mn|mnth|monat|mois|mes|mese|maand|месяц|月|월",
    "week": "(iso|epi|mmwr)?[ _]?week|wk|ww|woche|kw|kalenderwoche|semaine|semana|settimana",
    "day of year": "doy|day[ _]of[ _]year|jday|yday|julian[ _]?day",
    "day": "day|dy|dd|da|tag|jour|dia|giorno|dag|день|日|일",
    "hour": "hours?([ _]?(ending|beginning))?|hr|hh|he|hh_?mm|hrmn|stunde|heures?|hora|ora|uur|時",
    "minute": "minute|min|mi|mm|mn|minuto|minuut|分",
    "second": "second|sec|ss|sekunde|seconde|segundo|秒",
    "slot": r"period[eo]?|interval+[eo]?|slot|block|sp|tp|isp|ptu|mtu|qh|(half|quarter)[ _-]?hour"
    "|viertelstunde|kwartier|コマ|時刻コード",
}
HOUR_WORD = f"h|klo?|godz|{PART_NAMES['hour']}"
# Names that say that a column holds the time, and not in what form.
TIME_NAME = re.compile(
    r"(\w+[ _]|<)?(date|datetime|timestamp|datum)([ _]\w+|>)?|time|year|month|week|day|hour|period"
    r"|step|index|obs|ds|t|zeit|jahr|fecha|time[ _]period|(unix|epoch)([ _]?\w+)?|ts"
    r"|y{2,4}(mm\w*)?|(ddmm|mmdd)yy",
    re.I,
)
# Names of what tells series apart, whose cells may look like hours or quarters.
ID_NAME = re.compile(r"id|(store|shop|site|station|sensor|region|zone|item|product|age).*", re.I)
# Sentences have these, and the names of columns do not.
FUNCTION_WORD = re.compile("the|is|are|was|were|of|and|by|for|with|not|der|und|ist|les|sont|los")
# What stands for the whole year in a column of months.
WHOLE_YEAR = re.compile(r"m?13|an\w*( \w+)?|total|year|jahr", re.I)
END_NAME = re.compile(r"(\b|_)(end|ende|to|bis|until|fin)(\b|_)", re.I)
DATE_NAME = re.compile(r"dat[eu]|stamp|^(year|ds|yyyymm\w*|yymmdd|(ddmm|mmdd)yy)$", re.I)


def folded(text: str) -> str:
    """In lower case and without accents, so that "Année" is "annee"."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))
    return unicodedata.normalize("NFC", bare)


def names_part(heading: str, part: str) -> bool:
    """Whether a heading such as "Hour (UTC)" names this part of a time."""
    return re.fullmatch(rf"({PART_NAMES[part]})( ?\(.*\))?", folded(heading)) is not None


def mentions_part(heading: str, part: str = "") -> bool:
    """Whether a heading such as "DeliveryHour" ends with the name of this part, or of any."""
    names = PART_NAMES.get(part) or "|".join(PART_NAMES.values())
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    # A short name, such as "an" or "he", must be a whole word.
    name = rf"(\b|_|(?=\w{{4}}))({names})([ _]?(no|nr|number|id))?\.?( ?\(.*\))?$"
    return re.search(name, text) is not None
