"""The time zone that a file states: in its times, in a column, in a heading or in a title."""

import re

from esmarkets.inputs.window import known_zone

# Hours ahead of UTC, and the zone that a file means when it uses the abbreviation all year.
ABBREVIATIONS: dict[str, tuple[float, str]] = {
    "UTC": (0, "UTC"),
    "GMT": (0, "UTC"),
    "WET": (0, "Europe/Lisbon"),
    "WEST": (1, "Europe/Lisbon"),
    "BST": (1, "Europe/London"),
    "CET": (1, "Europe/Brussels"),
    "CEST": (2, "Europe/Brussels"),
    "MEZ": (1, "Europe/Berlin"),
    "MESZ": (2, "Europe/Berlin"),
    "EET": (2, "Europe/Helsinki"),
    "EEST": (3, "Europe/Helsinki"),
    # Operators that write these all year keep standard time.
    "EST": (-5, "UTC-05:00"),
    "EDT": (-4, "America/New_York"),
    "CST": (-6, "UTC-06:00"),
    "CDT": (-5, "America/Chicago"),
    "MST": (-7, "UTC-07:00"),
    "MDT": (-6, "America/Denver"),
    "PST": (-8, "UTC-08:00"),
    "PDT": (-7, "America/Los_Angeles"),
    "AEST": (10, "UTC+10:00"),
    "AEDT": (11, "Australia/Sydney"),
    "AWST": (8, "UTC+08:00"),
    "NZST": (12, "UTC+12:00"),
    "NZDT": (13, "Pacific/Auckland"),
    "JST": (9, "Asia/Tokyo"),
    "KST": (9, "Asia/Seoul"),
}
_IN_WORDS = {
    "EPT|ET|Eastern (prevailing )?time": "America/New_York",
    "CPT|Central (prevailing )?time": "America/Chicago",
    "MPT|Mountain (prevailing )?time": "America/Denver",
    "PPT|Pacific (prevailing )?time": "America/Los_Angeles",
    "Central European (summer )?time": "Europe/Brussels",
}
SHORT = "|".join(ABBREVIATIONS)
REGION = r"(?:Europe|America|Asia|Africa|Australia|Pacific|Atlantic|US)/[A-Za-z_]+(?:/[A-Za-z_]+)?"
# These are also words, so they count only in capitals or as the tail of a name: `hour_est`.
_ALSO_WORDS = r"(?-i:[Ww]es?t|(?<!_)[Ee]st|(?<!_)[Ee]t)(?![a-z])"
_NAME = re.compile(
    rf"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|{REGION}"
    rf"|(?<![a-z])(?!{_ALSO_WORDS})"
    rf"(?:(?:{SHORT}) ?/ ?)?(?:{SHORT}|{'|'.join(_IN_WORDS)})(?![a-z])"
    r"|(?<=hour|time|date)(?:utc|gmt)|(?:utc|gmt)(?=hour|time|date|interval)",
    re.IGNORECASE,
)
_ABOUT_TIMES = re.compile(
    r"(?:time ?zone|\btz\b|\btime(?:stamp)?s?\b|\bhours\b|zeit)(\D{0,30}.{0,20})", re.I
)
_CLOCK_BEFORE = re.compile(r"\d:\d\d(:\d\d)?\s*([ap]m)?\s*\(?[A-Z]{1,4}", re.IGNORECASE)


def stated_zone(text: str) -> str | None:
    """The first zone that some text names. Of a pair such as GMT/BST, the second tells."""
    if not (match := _NAME.search(re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", text[:1000]))):
        return None
    if (name := match[0].upper().rpartition("/")[2].strip()) in ABBREVIATIONS:
        return ABBREVIATIONS[name][1]
    for words, zone in _IN_WORDS.items():
        if re.fullmatch(words, match[0], re.IGNORECASE):
            return zone
    try:
        return known_zone(match[0])
    except ValueError:
        return None


def zone_given_for(heading: str, titles: str) -> str | None:
    """The zone that a title gives for this very column, as in `local_time in Europe/Berlin`."""
    about = re.search(rf"(?<!\w){re.escape(heading)}\b\W{{1,4}}(?:in |is )?([\w/+:-]+)", titles)
    return stated_zone(about[1]) if about else None


def zone_in_titles(titles: str) -> str | None:
    """The one zone that titles name, apart from those of the moment that the file was made."""
    lines = _CLOCK_BEFORE.sub("", titles).splitlines()
    about_times = [found[1] for line in lines if (found := _ABOUT_TIMES.search(line))]
    in_brackets = [
        found for line in lines for found in re.findall(r"[(\[]([^()\[\]]{2,40})[)\]]", line)
    ]
    for texts in (about_times, in_brackets):
        if len(zones := {stated_zone(text) for text in texts} - {None}) == 1:
            return zones.pop()
    return None
