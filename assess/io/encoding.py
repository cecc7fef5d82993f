"""Bytes as text, in whatever encoding they were saved."""

import codecs
import re
from contextlib import suppress
from itertools import islice

_MARKS = (  # UTF-32's mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_CODE_PAGES = {  # the likelier first, where several read equally well
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp932": "Shift JIS (Japanese)",
    "cp949": "Windows-949 (Korean)",
    "gb18030": "GB 18030 (Chinese)",
    "big5": "Big5 (Chinese)",
    "euc_jp": "EUC-JP (Japanese)",
    "koi8_r": "KOI8-R (Cyrillic)",
    "cp866": "DOS 866 (Cyrillic)",
    _WESTERN: "Windows-1252",
}
_UNDECODED = re.compile("[\udc80-\udcff]+")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff][\x40-\x7b\x7d-\xff]*")
_MOST_WORDS = 500


def decode(content: bytes) -> tuple[str, str | None]:
    """The text, and the name of its code page if that had to be guessed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    with suppress(UnicodeDecodeError):
        return content.decode(encoding), None
    if (page := _code_page(content)) != _WESTERN:
        with suppress(UnicodeDecodeError):
            return content.decode(page), _CODE_PAGES[page]
    # Byte by byte, since a file edited on two systems holds both encodings.
    text = content.decode("utf-8", errors="surrogateescape")
    return _UNDECODED.sub(_as_western, text), _CODE_PAGES[_WESTERN]


def _code_page(content: bytes) -> str:
    """Judged by the words alone: among thousands of digits, every code page looks right."""
    found = (match[0][:200] for match in _FOREIGN_WORD.finditer(content))
    words = list(dict.fromkeys(islice(found, _MOST_WORDS)))
    # In Latin letters, accents stand one or two together among plain letters.
    runs = b" ".join(words).decode("utf-8", errors="surrogateescape")
    is_utf8_in_part = len(re.findall("[\x80-\ud7ff]", runs)) > 4 * len(_UNDECODED.findall(runs))
    foreign = rb"[\x80-\xff]{3}|([\x81-\x9f][\x40-\xff]){2}"
    if is_utf8_in_part or not any(re.search(foreign, word) for word in words):
        return _WESTERN
    from charset_normalizer import from_bytes

    sample = b" ".join(words)
    matches = from_bytes(sample, cp_isolation=list(_CODE_PAGES), preemptive_behaviour=False)
    scores = {
        page: (not _is_everyday(str(match), page), round(match.chaos, 1), rank)
        for match in matches
        for rank, page in enumerate(_CODE_PAGES)
        if page in match.could_be_from_charset
    }
    return min(scores, key=scores.__getitem__, default=_WESTERN)


def _is_everyday(text: str, page: str) -> bool:
    """A few words are too little for statistics, but a wrong code page shows in rare letters."""
    letters = "".join(re.findall(r"[^\x00-\x7f]", text))
    if page == "cp949":
        return all("가" <= c <= "힣" and len(c.encode("euc_kr", "replace")) == 2 for c in letters)
    if page in ("cp932", "euc_jp"):
        return all(b"\xa1" <= c.encode("euc_jp", "replace") < b"\xd0" for c in letters)
    if page == "gb18030":
        return all(b"\xa1" <= c.encode("gb2312", "replace") < b"\xd8" for c in letters)
    if page == "big5":
        return all(c.encode("big5", "replace") < b"\xc7" for c in letters)
    words = re.findall(r"[^\x00-\x7f]+", text)
    in_one_case = all(w.isalpha() and (w.isupper() or w[1:] == w[1:].lower()) for w in words)
    return in_one_case and not re.search(r"[^\x00-\x7f][\x40-\x5e\x60-\x7e]", text)


def _as_western(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode(errors="surrogateescape").decode(_WESTERN, errors="replace")
