"""Answers that are written as words: yes and no, none of these, and no answer."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from firstmover.game.spec import FollowerVariable, Spec
from firstmover.tables.formats.code_pages import spellings
from firstmover.tables.formats.sheets import Cell
from firstmover.tables.header import fold

# Single letters that mean yes in one language and something else in another are left out: o, s.
_YES = (
    "yes, y, true, t, ja, j, oui, si, sí, sì, sim, tak, ano, áno, da, igen, evet, kyllä, jah, ya,"
    " wahr, vrai, verdadero, verdadeiro, vero, waar, sant, sann, sand, prawda, pravda, tosi, igaz,"
    " doğru, да, так, истина, ναι, כן, نعم, はい, 是, 예, 네, ✓, ✔"
)
_NO = (
    "no, n, false, f, nein, nee, nej, nei, non, não, nao, nie, ne, nu, nem, hayır, hayir, ei,"
    " tidak, falsch, faux, falso, onwaar, falskt, usann, falsk, fałsz, nepravda, epätosi, hamis,"
    " yanlış, нет, не, ні, ложь, όχι, לא, لا, いいえ, 否, 아니요, 아니오"
)
_NONE = (
    "none, none of these, none of them, none of those, none of the above, neither, nothing,"
    " no purchase, no choice, keine, keins, keines, aucun, aucune, ninguno, ninguna, nenhum,"
    " nenhuma, nessuno, nessuna, geen"
)
# As R, pandas, SQL, Stata, spreadsheets and people write it.
_MISSING = (
    "na, n/a, n.a., #n/a, <na>, nan, null, none, \\n, ., ?, missing, unknown, no answer,"
    " not applicable, can't say, i can't say, don't know, i don't know, not sure, prefer not to say"
)
_DASHES_ALONE = re.compile(r"[-‐-―−]+")


def _key(cell: Cell) -> str:
    return fold(str(cell)).replace("’", "'")


class Words:
    """The usual words, and before them those that a study showed on its own buttons."""

    def __init__(self, study: Mapping[str, str]) -> None:
        def keys(usual: str, own: str) -> set[str]:
            return {*map(_key, usual.split(", ")), *([_key(study[own])] if own in study else [])}

        self._truth = dict.fromkeys(keys(_YES, "yes"), 1.0) | dict.fromkeys(keys(_NO, "no"), 0.0)
        if "yes" in study:
            self._truth[_key(study["yes"])] = 1.0
        self._none = keys(_NONE, "none")
        self._missing = {"", *keys(_MISSING, "cant_say")}

    def truth(self, cell: Cell) -> float | None:
        """1 for a word for yes, 0 for a word for no, and None for anything else."""
        key = _key(cell)
        return self._truth.get(key, self._truth.get(key.rstrip(".!")))

    def is_none(self, cell: Cell) -> bool:
        """Whether the cell says that no option was chosen."""
        return _key(cell).rstrip(".") in self._none or _key(cell) in self._none

    def is_missing(self, cell: Cell) -> bool:
        """Whether the cell is blank, or says that it has no value."""
        return _key(cell) in self._missing or bool(_DASHES_ALONE.fullmatch(str(cell)))


class Options:
    """The options of one choice, as cells may name them."""

    def __init__(self, variables: Sequence[FollowerVariable]) -> None:
        self.variables = variables
        self._exact = {v.name: [place] for place, v in enumerate(variables)}
        self._labels: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str | bytes, set[int]] = defaultdict(set)
        for place, variable in enumerate(variables):
            self._labels[variable.label or variable.name].append(place)
            for text in (variable.name, variable.label or variable.name):
                for key in _loosely(text):
                    self._loose[key].add(place)

    def named(self, cell: Cell) -> list[int]:
        """Those that the cell could mean: by exact name, else by exact label, else loosely."""
        text = unicodedata.normalize("NFC", str(cell))
        exact = self._exact.get(text) or self._labels.get(text)
        return exact or sorted({p for key in _loosely(text) for p in self._loose.get(key, ())})

    def chosen(self, values: Sequence[float | None]) -> str | None:
        """An answer as one cell that reads back the same. None for no answer, and for shares."""
        if not set(values) <= {0, 1}:
            return None
        if 1 in values:
            return self.variables[values.index(1)].name
        return "none of these" if self.named("none") else "none"


def _loosely(text: str) -> set[str | bytes]:
    # The file's code page may have been guessed wrongly, from a few accents.
    return {_key(text)} if text.isascii() else {_key(text), *spellings(text)}


def options_of(spec: Spec) -> dict[str, Options]:
    """By choice."""
    return {
        choice: Options([spec.follower[position] for position in positions])
        for choice, positions in spec.choices.items()
    }
