"""Which delimiter a text file uses."""

from __future__ import annotations

import re
from collections import Counter

from fairwire._runtime.errors import InputError, option
from fairwire._tables.text.records import NUMBER, SPACES, split

DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": SPACES}

_LEAST_REGULARITY = 0.5  # a delimiter splits at least half of the lines alike
_SPACED_NUMBERS = re.compile(rf"\s*\d+\s+{NUMBER}(\s+({NUMBER}|\d+,\d+))*\s*")
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]++|"")*+"')


def given_delimiter(delimiter: str, keyword: str) -> str:
    """The character that the user means."""
    char = DELIMITERS.get(delimiter.lower(), delimiter.replace("\\t", "\t"))
    if len(char) != 1 or not char.isascii() or char in '"\r\n':
        raise InputError(
            f'{option(keyword)} "{delimiter}" is not usable.',
            advice="Give one ASCII character other than a quote, or one of: "
            f"{', '.join(DELIMITERS)}.",
        )
    return char


def find_delimiter(name: str, lines: list[str], keyword: str) -> str:
    """The delimiter that splits most lines alike. A file of one column gets a comma."""
    lines = _QUOTED.sub("q", "\n".join(lines)).replace('"', "q").split("\n")
    if len(lines) > 1 and lines[0].strip().isdecimal():  # a count
        lines = lines[1:]
    score = {char: _regularity(lines, char) for char in DELIMITERS.values()}
    body = lines[1:] or lines
    if all(map(_SPACED_NUMBERS.fullmatch, body)) and score[SPACES] == 1:
        tabbed = score["\t"] == 1 and not any(re.search(r"\d +[\d.+-]", line) for line in body)
        return "\t" if tabbed else SPACES
    best = max(score[char] for char in "\t,;|")
    if best < _LEAST_REGULARITY:
        return SPACES if score[SPACES] >= _LEAST_REGULARITY else ","
    tied = [char for char in "\t,;|" if score[char] == best]
    if tied[0] == "\t":  # tabs are all but unknown inside cells
        return "\t"
    if tied == [",", ";"] and all(re.fullmatch(r"([^,;]*;){2,}\d+,\d+", row) for row in lines):
        return ";"  # with decimal commas
    if len(tied) > 1:
        choices = [word for word, char in DELIMITERS.items() if char in tied]
        raise InputError(
            f"the delimiter could be {' or '.join(choices)}.",
            where=name,
            advice=f"Say which, as in {option(keyword, choices[0])}.",
        )
    return tied[0]


def _regularity(lines: list[str], delimiter: str) -> float:
    widths = Counter(len(split(line, delimiter) or ()) for line in lines)
    return max((count for width, count in widths.items() if width > 1), default=0) / len(lines)
