"""Text files, however they were saved, as UTF-8 with one kind of line end."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from .location import Source

UNDECODED = "\N{REPLACEMENT CHARACTER}"
"""Stands for each byte whose meaning depends on a code page that is not known."""

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed (gzip, or R's .rds or .RData); unpack it or save it as CSV",
    b"\x89HDF": "a NetCDF or HDF5 file; save the table as CSV",
    b"%PDF-": "a PDF; save the table as CSV or .xlsx",
}
_SAMPLE_BYTES = 65_536
_UTF8_SEQUENCE = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
_NON_ASCII_RUN = re.compile(rb"[\x80-\xff]+")
_WESTERN_SIGNS = "€£¥§©®°±²³µ·½×…“”«»¿¡ºª•™\u2013\u2014\u2018\u2019\xa0".encode("cp1252")  # noqa: RUF001
_WESTERN_LETTERS = bytes(range(0xC0, 0x100)) + "œŒ".encode("cp1252")
_WESTERN_WORDS = [word.encode("cp1252") for word in "àè"]

# Central European code pages put other letters at the bytes of these. Each pattern finds a letter
# where no Western language has it, as in "léèba", which is the Czech "léčba".
_SHARED_BYTES = frozenset("àåæèêìïñòõøùûãðþœ³¿ºª£")
_VOWEL = "[aeiouyáéíóúý]"
_OUT_OF_PLACE = re.compile(
    "|".join(
        [
            rf"è(?!ix)(?:{_VOWEL}|k)|[aeyáéíóúý]è|[iou]è(?![^aeiou]+e|s?$|nc)",
            r"(?<![dlrs])ì|ì.|[ae]ò|òo|[eo]ï$",
            r"(?<![bgiors])(?<!men)(?<!irt)(?<!vit)(?<!vent)ù|ù.",
            r"ê(?![ilmnqrtuvx]|ch|[ps][eos]|s?$)|iê(?!n)|[jkw]ê|[^a]zê",
            rf"ñ(?!{_VOWEL}|$)|\wñ$|õ(?!e)",
            r"ã(?![eio]|s?$)|(?:[bcpu]|[^c]r|\wv|(?<!is)t)ã$",
            r"(?<![aeoq])û(?![lmr]|te|t?s?$)|\w\w\w[^aeo]û$",
            rf"ø[áíéù]|[pt]ø[aeio]|{_VOWEL}ø(?:{_VOWEL}|$)",
            rf"(?:{_VOWEL}|œ)æ(?!nd|ld|[gkr])|[eio]œ(?!u)|(?<![cfhnp])œ(?![dinsu])",
            r"[aeu]þ(?![jrváóæ])|.þi|þ$|^ð",
            r"[^m]³|³\w|\w¿|¿[aeoy](?!s|l|n)|[ºª]\w\w|^[ºª]i|\w[aeiou]º$|^£[aoóuy]",
        ]
    )
)
_ALPHABETS = [
    frozenset(letters)
    for letters in (
        "àâæçéèêëîïôœùûüÿ",  # French
        "áàâãçéêíóôõúü",  # Portuguese
        "áàçéèíïñóòúü",  # Spanish and Catalan
        "àèéìòù",  # Italian
        "åäæéèêóòôöøüß",  # Scandinavian and German
        "áæðéíóöúýþ",  # Icelandic
    )
]
_ACCENTED = frozenset().union(*_ALPHABETS)
_WORD = re.compile(r"(?:[^\W\d_]|[¿£])+")


def decode(content: bytes, path: Path, encoding: str | None) -> tuple[bytes, Source]:
    """Return `content` as UTF-8 whose lines end in a line feed, and its source.

    A code page other than the Western European one is not guessed. Its characters become
    `UNDECODED`, which is an error only in a cell that is used, so notes in any script do no harm.
    """
    source = Source(path)
    for signature, description in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise source.error(f"this is {description}")
    if content.startswith(codecs.BOM_UTF8):
        content, encoding = content.removeprefix(codecs.BOM_UTF8), "utf-8"
    encoding = _marked_encoding(content) or encoding or _unmarked_utf16(content)
    if encoding is not None:
        content = _transcode(content, encoding, source)
    elif not _is_utf8(content):
        if _looks_western(content):
            content = _without_doubtful_letters(_transcode(content, "cp1252", source))
            if UNDECODED.encode() in content:
                source = Source(path, likely_encoding="cp1250")
        else:
            source = Source(path, likely_encoding=_likely_encoding(content))
            content = content.decode("ascii", "replace").encode()
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", content[:4096])) > 8:
        raise source.error("this is not a text file; save the table as CSV or .xlsx")
    if b"\r" in content:
        content = re.sub(rb"\r\n?", b"\n", content)
    return content, source


def _marked_encoding(content: bytes) -> str | None:
    return next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None
    )


def _unmarked_utf16(content: bytes) -> str | None:
    """Recognise UTF-16 by the zero byte that goes with each ASCII character."""
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) <= len(sample) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _transcode(content: bytes, encoding: str, source: Source) -> bytes:
    try:
        return content.decode(encoding).encode()
    except LookupError:
        raise ValueError(f"encoding {encoding!r} is not known; try 'utf-8' or 'cp1252'") from None
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, "replace")
        raise source.error(
            f"byte 0x{error.object[error.start]:02x} is not valid {encoding}; retype that "
            "character, or give another encoding=",
            row=len(re.findall(r"\r\n?|\n", before)) + 1,
        ) from None


def _looks_western(content: bytes) -> bool:
    """Tell Windows-1252 by its signs, and by accents that come singly within ASCII words.

    General detectors cannot place a table of numbers with one pound sign in it.
    """
    if _UTF8_SEQUENCE.search(content):
        return False
    for run in _NON_ASCII_RUN.finditer(content):
        letters = run[0].translate(None, _WESTERN_SIGNS)
        if not letters or letters in _WESTERN_WORDS:
            continue
        before, after = content[run.start() - 1 : run.start()], content[run.end() : run.end() + 1]
        in_a_word = before.isalpha() or after.isalpha()
        if not in_a_word or len(letters) > 3 or letters.translate(None, _WESTERN_LETTERS):
            return False
    return True


def _without_doubtful_letters(content: bytes) -> bytes:
    """Put `UNDECODED` for the letters that may be Central European ones read as Windows-1252."""
    text = content.decode()
    words = {word for word in _WORD.findall(text) if len(word) > 1}
    words = {word for word in words if _SHARED_BYTES & set(word.lower())}
    doubtful = {word for word in words if not _is_western_word(word.lower())}
    if not doubtful:
        return content
    if 2 * len(doubtful) >= len(words):  # then the rest look Western only by chance
        doubtful = words
    masked = {
        word: "".join(UNDECODED if letter.lower() in _SHARED_BYTES else letter for letter in word)
        for word in doubtful
    }
    return _WORD.sub(lambda word: masked.get(word[0], word[0]), text).encode()


def _is_western_word(word: str) -> bool:
    accented = _ACCENTED & set(word)
    return any(accented <= each for each in _ALPHABETS) and not _OUT_OF_PLACE.search(word)


def _likely_encoding(content: bytes) -> str:
    if _UTF8_SEQUENCE.search(content):
        return "utf-8"
    import charset_normalizer

    # Only the words go to the detector, as columns of digits would drown them.
    words = b" ".join(re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][@-\xff]*", content[:_SAMPLE_BYTES]))
    code_pages = [f"cp{number}" for number in (1250, 1251, 1252, 1253, 1254, 932, 949, 950)]
    best = charset_normalizer.from_bytes(words, cp_isolation=[*code_pages, "gbk"]).best()
    return best.encoding if best else "cp1252"
