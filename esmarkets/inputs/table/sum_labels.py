"""What a row's own words say about whether it is a sum."""

import re
from enum import Enum, auto

from esmarkets.inputs.table.columns import Columns

_SUM = re.compile(
    r"\b(?:(?:sub|del)?totaa?l(?:s|e|es|i|en|t)?|totaux|sums?|(?:del)?summ?a|somm[ae]|soma?"
    r"|\w*summe|gesamt\w*|insgesamt|zusammen|(?:teil)?ergebnis|ensemble|overall|all|aggregate"
    r"|razem|ogółem|łącznie|celkem|součet|spolu|összesen|yhteensä|i ?alt|samlet|kokku|kopā"
    r"|iš viso|ukupno|skupaj|toplam|jumlah|итого?|всего|сумма|всього|разом|общо|σύνολο|σ"
    r"|المجموع)\b|∑|[合总總総小][计計]|[합소총]계"
)
_FILLERS = re.compile(r"\b(?:grand|sub|sous|g[eé]n[eé]rale?|geral|genel)\b|[\W_]")
_MEAN = re.compile(r"average|mean|mittel(wert)?|durchschnitt|moyenne|media|promedio|gemiddelde")


class Label(Enum):
    BARE = auto()  # `Total`, `Zwischensumme`
    QUALIFIED = auto()  # `Total coal`, but also the plant `Total Leuna`
    FAINT = auto()  # no name, or a name of its own with such a word in another column
    MEAN = auto()  # `Average`


def labels_of(data: Columns, name_columns: list[int]) -> dict[int, Label]:
    """By position, for the rows that have any."""
    names = [" ".join(parts).strip() for parts in zip(*map(data.texts, name_columns), strict=True)]
    labels = {position: Label.FAINT for position, name in enumerate(names) if not name}
    # The names come last, so that their label counts.
    for column in sorted(range(data.width), key=name_columns.__contains__):
        texts = data.texts(column)
        known = {text: label for text in set(texts) if (label := _label(text))}
        for position, text in enumerate(texts if known else ()):
            if text not in known:
                continue
            if column in name_columns or not (names and names[position]):
                labels[position] = known[text]
            elif known[text] is not Label.MEAN:
                labels[position] = Label.FAINT
    return labels


def _label(text: str) -> Label | None:
    if text[:1].isdigit() and text[-1].isdigit():
        return None
    text = text[:200].casefold()
    if _MEAN.fullmatch(text):
        return Label.MEAN
    rest, words = _SUM.subn("", text)
    if not words:
        return None
    return Label.QUALIFIED if _FILLERS.sub("", rest) else Label.BARE
