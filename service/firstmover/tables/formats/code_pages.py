"""Guessing the code page of text that is not Unicode.

Statistical detectors need sentences, and a table may hold a single accent. So each page is first
judged by whether its words could be words, and charset-normalizer only chooses among those left.
"""

import re
import unicodedata
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from charset_normalizer import from_bytes

WESTERN = "cp1252"
SAMPLE_WORDS = 2_000
PLAUSIBLE = 0.8
"""The share of words that must be well spelt."""
COHERENT = 0.2
KOREAN_BYTES = 30

# The accented letters that one word may mix, language by language. Likelier pages come first.
_ALPHABETS = {
    WESTERN: "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúüªº áâãàçéêíóôõúªº àèéìíòóùúïç åæøéäöšž",
    "cp1250": "áčďéěíňóřšťúůýžäĺľôŕ ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ äöüß",
    "cp1254": "âçğıİîöşûü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
    "mac_roman": "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúü áâãàçéêíóôõú åæøéäö",
}
# Spellings that those languages lack, and that a neighbouring page's letters turn into.
_MISSPELT = {
    WESTERN: re.compile(
        r"ì.|õ(?!e)|[aeiou]æ|[aeo]è|è[aeikouí]|ø[eiíá]|(?<![oitbs])ù|(?<![cuvl])ê$|(?<!m)³"
    ),
    "cp1250": re.compile(r"[^\Waeiouyąęódr]ź"),
}
# A word in each other script, as bytes: its everyday characters, and its use of capitals.
_SCRIPTS = {
    "cp1251": rb"[\xa8\xaa\xaf\xb2\xc0-\xdf]?[\xb3\xb8\xba\xbf\xe0-\xff]+|[\xa8\xb9\xc0-\xdf]+",
    "cp949": rb"(?:[@-~]|[\xa1-\xa3\xb0-\xc8][\xa1-\xfe])+",
    "gb18030": rb"(?:[@-~]|[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])+",
    "cp932": rb"(?:[@-~]|[\x81-\x83\x88-\x9f][@-~\x80-\xfc])+",
    "cp950": rb"(?:[@-~]|[\xa1-\xc6][@-~\xa1-\xfe])+",
    "cp1253": rb"[\xa2\xb8-\xd9]?[\xdc-\xf1\xf3-\xfe]*[\xdc-\xf2\xf4-\xfe]|[\xc1-\xd9]+",
    "cp1255": rb"[\xe0-\xfa]+",
    "cp1256": rb"[\xc1-\xd6\xd8-\xdf\xe1\xe3-\xe6\xec\xed]+[\xa1\xba\xbf]?",
    "cp874": rb"[\xa1-\xce\xe0-\xe4][\xa1-\xda\xe0-\xed]+",
}
CODE_PAGES = (*_ALPHABETS, *_SCRIPTS)

_MARKS = "‘’‚“”„«»‹›–—…•·´®™©°µ×±§€£¥¿¡²³½"
_JOINERS = re.compile("(?<=[A-Za-z])[’´–—…·](?=[A-Za-z])|[’–—](?=[àâéèêîô])")
_WORD_BYTES = re.compile(rb"[@-\xff]{1,400}")


class Guess(NamedTuple):
    code_page: str
    sure: bool


def guess(data: bytes) -> Guess:
    """The code page under which the bytes spell the likeliest words."""
    found = (match[0] for match in _WORD_BYTES.finditer(data) if not match[0].isascii())
    words = list(dict.fromkeys(islice(found, SAMPLE_WORDS)))
    sample = b" ".join(words)
    shares = {}
    for page in CODE_PAGES:
        with suppress(UnicodeError):
            text = sample.decode(page)
            shares[page] = well_spelt(text, page) if page in _ALPHABETS else _in_script(words, page)
    best = max(shares, key=lambda page: shares[page])
    if shares[best] < PLAUSIBLE:
        return Guess(WESTERN if shares[best] < 0.5 and WESTERN in shares else best, sure=False)
    rivals = [page for page in _SCRIPTS if shares.get(page, 0) >= PLAUSIBLE]
    if best in _ALPHABETS or len(rivals) == 1:
        return Guess(best, sure=True)
    # Hangul takes the first half of the codes for Chinese, which soon strays into the second.
    if best == "cp949" and len(sample) >= KOREAN_BYTES:
        return Guess(best, sure=True)
    match = from_bytes(sample, cp_isolation=rivals).best()
    if match and match.coherence >= COHERENT:
        return Guess(match.encoding, sure=True)
    return Guess(best, sure=False)


def _in_script(words: list[bytes], page: str) -> float:
    # In the single-byte pages, these bytes are quotation marks, dashes and fixed spaces.
    marks = b"\x84\x85\x91\x92\x93\x94\x96\x97\xa0\xab\xbb\\_" if page.startswith("cp12") else b""
    script = re.compile(_SCRIPTS[page])
    bare = (word.strip(marks) for word in words)
    return sum(not word or bool(script.fullmatch(word)) for word in bare) / len(words)


def well_spelt(text: str, page: str) -> float:
    """The share of the words with accents that one of the page's languages could have written."""
    pieces = re.findall(r"[A-Za-z\x80-\x9f\xa1-\U0010ffff]+", _JOINERS.sub(" ", text))
    alphabets = [set(letters + letters.upper()) for letters in _ALPHABETS[page].split()]

    def plausible(piece: str) -> bool:
        word = piece.strip(_MARKS)
        accents = [character for character in word if not character.isascii()]
        if len(accents) == len(word):
            return len(piece) <= 1 or (not word and len(piece) == 2)
        # No word starts with these signs, and a capital within one is the mark of a wrong page.
        if piece[0] in "£¥³" or (any(map(str.isupper, accents)) and not _evenly_cased(word)):
            return False
        if page in _MISSPELT and _MISSPELT[page].search(piece.lower()):
            return False
        return any(set(accents) <= letters for letters in alphabets)

    judged = [plausible(piece) for piece in pieces if not piece.isascii()]
    return sum(judged) / len(judged) if judged else 1.0


def _evenly_cased(word: str) -> bool:
    return word.replace("ß", "").isupper() or word[1:].islower()


def spellings(text: str) -> set[bytes]:
    """The text's bytes in each code page. A wrong guess at it shares one of them."""
    found = set()
    for page in ("utf-8", *CODE_PAGES):
        with suppress(UnicodeError):
            found.add(unicodedata.normalize("NFC", text).encode(page))
    return found
