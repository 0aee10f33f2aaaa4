"""XML, streamed through expat. A document type is refused, so no entity is ever defined."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from xml.parsers import expat

from fairwire._runtime.errors import InputError
from fairwire._tables import limits
from fairwire._tables.text.decode import TextFile

_CHUNK_BYTES = 1 << 20  # well below the limit on a value, which is checked between chunks


@dataclass
class Element:
    """An element without its namespace. `data` holds the values that its children give it."""

    tag: str
    attributes: dict[str, str]
    line: int
    data: dict[str, str] = field(default_factory=dict)
    text: str = ""


class XmlReader(ABC):
    """Reads a file of one graph, and hands over each element as it closes.

    Attributes:
        kind: The format's name, which is also its root element.
        text_tags: The elements whose text is kept.
        open: The elements that have begun and not ended, from the root on.
    """

    kind: str
    text_tags: tuple[str, ...]

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.open: list[Element] = []
        self._graphs = 0
        self._buffered_bytes = 0  # of the tag or the value that is being parsed
        # Without a mark or an option, expat follows the encoding that the file declares.
        self._parser = parser = expat.ParserCreate(None if file.encoding == "utf-8" else "utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.StartDoctypeDeclHandler = self._doctype

    @abstractmethod
    def take(self, element: Element) -> None:
        """Use an element that has just ended."""

    def tag_for(self, tag: str) -> str:
        """What an element that begins below the root counts as."""
        return tag

    def stream(self) -> None:
        """Read the whole file."""
        try:
            for chunk in self.file.chunks(_CHUNK_BYTES):
                self._buffered_bytes += len(chunk)
                self._parser.Parse(chunk, False)
                if self._buffered_bytes > limits.LINE_BYTES:
                    raise limits.too_long(self._where(), "value")
            self._parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: its encoding
            reason = expat.ErrorString(error.code) if isinstance(error, expat.ExpatError) else error
            raise self.error(f"the XML is broken ({reason})") from None

    def error(self, problem: str) -> InputError:
        """An error at the line that is being read."""
        advice = f"Correct the {self.kind}, or export it again."
        return InputError(f"{problem}.", where=self._where(), advice=advice)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._buffered_bytes = 0
        tag = tag.rpartition(":")[2]
        limits.check_nesting(self._where(), len(self.open))
        if self.open:
            tag = self.tag_for(tag)
        elif tag != self.kind.lower():
            raise self.error(f"this is XML of the kind <{tag[:40]}>, which fairwire does not read")
        if tag == "graph" and len(self.open) == 1:
            self._graphs += 1
        if tag == "hyperedge" or self._graphs > 1:
            raise self.error("fairwire reads one graph from a file, and no hyperedges")
        self.open.append(Element(tag, attributes, self._parser.CurrentLineNumber))

    def _text(self, text: str) -> None:
        if self.open[-1].tag in self.text_tags:
            self.open[-1].text += text
        else:
            self._buffered_bytes = 0

    def _end(self, _tag: str) -> None:
        self._buffered_bytes = 0
        element = self.open.pop()
        if element.text.startswith("\n"):
            element.text = element.text.strip()
        self.take(element)

    def _doctype(self, *_: object) -> None:
        raise InputError(
            "fairwire expands and fetches no XML entities, so it takes no <!DOCTYPE>.",
            where=self._where(),
            advice="Remove that declaration.",
        )

    def _where(self) -> str:
        return f"{self.file.name}, line {self._parser.CurrentLineNumber}"
