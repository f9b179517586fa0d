"""Guessing the code page of text that is not Unicode.

Statistical detectors need sentences, and a table may hold a single accent. So Latin text is judged
by its spelling, and only other scripts go to charset-normalizer.
"""

import re
import unicodedata
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from charset_normalizer import from_bytes

WESTERN = "cp1252"
SAMPLE_WORDS = 2_000
SURE_COHERENCE = 0.3

# The accented letters that one word may mix, language by language. Likelier pages come first.
_ALPHABETS = {
    WESTERN: "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúüªº áâãàçéêíóôõúªº àèéìíòóùúïç åæøéäöšž",
    "cp1250": "áčďéěíňóřšťúůýžäĺľôŕ ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ äöüß",
    "cp1254": "âçğıİîöşûü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
    "mac_roman": "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúü áâãàçéêíóôõú åæøéäö",
}
_OTHER_SCRIPTS = ("cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256")
CODE_PAGES = (*_ALPHABETS, *_OTHER_SCRIPTS, "cp874")

_PUNCTUATION = re.compile(r"[\s‘’‚“”„«»‹›–—…•·´®™©°µ×€¿¡]+|(?<=m)[²³]$|^£$")
_WORD_BYTES = re.compile(rb"[@-\xff]{1,200}")


class Guess(NamedTuple):
    code_page: str
    sure: bool


def guess(data: bytes) -> Guess:
    words = (found[0] for found in _WORD_BYTES.finditer(data) if not found[0].isascii())
    sample = b" ".join(dict.fromkeys(islice(words, SAMPLE_WORDS)))
    shares = {}
    for page in _ALPHABETS:
        with suppress(UnicodeError):
            shares[page] = well_spelt(sample.decode(page), page)
    latin = max(shares, key=lambda page: shares[page])
    if shares[latin] >= 0.75:
        return Guess(latin, sure=True)
    best = from_bytes(sample, cp_isolation=[*_OTHER_SCRIPTS, "cp874"]).best()
    if best is None or shares[latin] >= 0.5:
        return Guess(WESTERN if shares.get(WESTERN) == shares[latin] else latin, sure=False)
    return Guess(best.encoding, sure=best.coherence >= SURE_COHERENCE)


def well_spelt(text: str, page: str) -> float:
    """The share of the words with accents that one of the page's languages could have written."""
    pieces = re.findall(r"[A-Za-z\x80-\U0010ffff]+", text)
    words = [w for piece in pieces for w in _PUNCTUATION.split(piece) if not w.isascii()]
    alphabets = [set(letters + letters.upper()) for letters in _ALPHABETS[page].split()]

    def plausible(word: str) -> bool:
        accents = [character for character in word if not character.isascii()]
        if len(accents) == len(word):
            return len(word) == 1
        if any(letter.isupper() for letter in accents) and not word.isupper():
            # A capital within a word is the mark of a wrong page.
            return word[1:].islower() and any(set(accents) <= letters for letters in alphabets)
        return any(set(accents) <= letters for letters in alphabets)

    return sum(map(plausible, words)) / len(words) if words else 1.0


def spellings(text: str) -> set[bytes]:
    """The text's bytes in each code page. A wrong guess at it shares one of them."""
    found = set()
    for page in ("utf-8", *CODE_PAGES):
        with suppress(UnicodeError):
            found.add(unicodedata.normalize("NFC", text).encode(page))
    return found
