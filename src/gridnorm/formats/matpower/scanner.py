"""The tokens of a MATLAB file."""

import re
from typing import NamedTuple

from gridnorm.errors import FileError
from gridnorm.formats.problems import file_error
from gridnorm.formats.text import TextFile, excerpt

_TOKEN = re.compile(
    r"""
    (?: [^\S\n]+ | \.\.\.[^\n]*\n? | \n?[%\#][^\n]* )*+    # blanks, continuations and comments
    (?: (?P<number> (?: [0-9]+ (?: \.(?![*/^']|\.\.) [0-9]* )? | \.[0-9]+ ) (?:[eEdD][-+]?[0-9]+)? )
      | (?P<name> [A-Za-z]\w* (?:\.[A-Za-z]\w*)*+ )
      | (?P<text> (?<![\w)\]}.']) '(?:[^'\n]|'')*+' | "(?:[^"\n]|"")*+" )  # else ' transposes
      | (?P<symbol> \.[*/^] | [=~!<>]= | && | \|\| | [\s\S] )
      | (?P<eof> \Z )
    )""",
    re.VERBOSE,
)
_BLOCK_COMMENT_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)

MAX_NESTING = 50
ENDS_STATEMENT = (";", ",", "\n", "")


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int
    spaced: bool  # whether a blank comes before it, which matters between square brackets

    def __str__(self) -> str:
        return {"": "the end of the file", "\n": "the end of the line"}.get(
            self.text, excerpt(self.text)
        )


class UnsupportedError(Exception):
    """Code that we do not evaluate. It stops a read only if a value that we use depends on it."""

    def __init__(self, message: str, offset: int | None = None) -> None:
        self.message, self.offset = message, offset


class Scanner:
    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.text = _without_block_comments(file.text)
        self.seek(0)

    def seek(self, offset: int) -> None:
        match = _TOKEN.match(self.text, offset)
        assert match is not None  # the pattern takes any character, and the end
        kind = match.lastgroup or ""
        start, self.consumed = match.start(kind), offset
        self.next = Token(kind, match[kind], start, match.end(), start > offset)

    def take(self) -> Token:
        token = self.next
        self.seek(token.end)
        return token

    def accept(self, *texts: str) -> Token | None:
        return self.take() if self.next.text in texts else None

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise UnsupportedError(f"expected {text!r}, found {self.next}", self.next.start)

    def error(self, message: str, offset: int) -> FileError:
        file = self.file
        return file_error(file.path, message, file.line_at(offset), str(file.column_at(offset)))

    def too_deep(self, offset: int) -> FileError:
        return self.error(f"too deep: the limit on nesting is {MAX_NESTING} levels", offset)


def _without_block_comments(text: str) -> str:
    """Blank out each %{ ... %}, which can nest, and keep every offset."""
    if "{" not in text:
        return text
    pieces, depth, position = [], 0, 0
    for mark in _BLOCK_COMMENT_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                pieces.append(text[position : mark.start()])
                position = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                pieces.append(" " * (mark.end() - position))
                position = mark.end()
    return "".join([*pieces, " " * (len(text) - position) if depth else text[position:]])
