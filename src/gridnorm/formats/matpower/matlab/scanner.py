"""The tokens of a MATLAB file, and how a number or a name has to be written."""

import re
from typing import NamedTuple

from gridnorm.errors import FileError
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.io.text import TextFile, excerpt

_TOKEN = re.compile(
    r"""
    (?: [^\S\n]+ | \.\.\.[^\n]*\n? | \n?[%\#][^\n]* )*+    # blanks, continuations and comments
    (?: (?P<number> (?: [0-9]+ (?: \.(?![*/^'\\]|\.\.) [0-9]* )? | \.[0-9]+ )
                   (?:[eEdD][-+]?[0-9]+)? )
      | (?P<name> [A-Za-z]\w* (?:\.[A-Za-z]\w*)*+ )
      | (?P<text> '(?:[^'\n]|'')*+' | "(?:[^"\n]|"")*+" )
      | (?P<symbol> \.[*/^'] | [=~!<>]= | && | \|\| | \+\+ | -- | [\s\S] )
      | (?P<eof> \Z )
    )""",
    re.VERBOSE,
)
_BLOCK_COMMENT_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)

MAX_NESTING = 50
OPENS_BLOCK = {"if", "for", "parfor", "while", "switch", "try"}
CLOSES_BLOCK = {"end", "endif", "endfor", "endparfor", "endwhile", "endswitch", "end_try_catch"}
DIVIDES_BLOCK = {"else", "elseif", "case", "otherwise", "catch"}
SEPARATORS = (";", ",", "\n")
_ENDS_STATEMENT = {*SEPARATORS, "", *CLOSES_BLOCK, *DIVIDES_BLOCK, "endfunction"}
_ADVICE = "load the case in MATLAB or Octave and write it out with savecase"


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int
    spaced: bool  # whether a blank comes before it, which matters between square brackets

    def __str__(self) -> str:
        ends = {"": "the end of the file", "\n": "the end of the line"}
        return ends.get(self.text, excerpt(self.text))


class UnsupportedError(Exception):
    """Code that we do not evaluate. It stops a read only if a value that we use depends on it."""

    def __init__(self, message: str, offset: int | None = None) -> None:
        self.message = message
        self.offset = offset

    def place_at(self, offset: int) -> None:
        """Give the error this place in the file, unless it has a more exact one."""
        if self.offset is None:
            self.offset = offset


class Mark(NamedTuple):
    """A place to come back to."""

    next: Token
    consumed: int
    opened: tuple[Token, ...]


class Scanner:
    """Reads one token ahead: `next` is that token, and `consumed` is where the last one ended."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.text = _without_block_comments(file.text)
        self.opened: tuple[Token, ...] = ()  # the brackets around the next token
        self.seek(0)

    def seek(self, offset: int, after: Token | None = None) -> None:
        """Go on from this offset. `after` is the token that ends there, if it is known."""
        match = _TOKEN.match(self.text, offset)
        assert match is not None  # the pattern takes any character, and the end
        kind = match.lastgroup or ""
        start = match.start(kind)
        self.consumed = offset
        self.next = Token(kind, match[kind], start, match.end(), spaced=start > offset)
        if self.next.text.startswith(("'", '"')):
            self._settle_quote(after)

    def take(self) -> Token:
        """Give the next token and move past it, keeping track of the brackets."""
        token = self.next
        if token.text in ("(", "[", "{"):
            self.opened += (token,)
            if len(self.opened) > MAX_NESTING:
                raise self.too_deep(token.start)
        elif token.text in (")", "]", "}"):
            if not self.opened or self.opened[-1].text + token.text not in ("()", "[]", "{}"):
                raise self.error(f"this {token} closes no bracket of its kind", token.start)
            self.opened = self.opened[:-1]
        elif token.kind == "eof" and self.opened:
            raise self.never_closed(self.opened[0])
        self.seek(token.end, token)
        return token

    def accept(self, *texts: str) -> Token | None:
        """Take the next token if it is one of these."""
        return self.take() if self.next.text in texts else None

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise UnsupportedError(f"expected {text!r}, found {self.next}", self.next.start)

    def mark(self) -> Mark:
        return Mark(self.next, self.consumed, self.opened)

    def reset(self, mark: Mark) -> None:
        self.next, self.consumed, self.opened = mark

    @property
    def in_list(self) -> bool:
        """Whether a blank can separate two cells here."""
        return bool(self.opened) and self.opened[-1].text != "("

    @property
    def at_statement_end(self) -> bool:
        return not self.opened and self.next.text in _ENDS_STATEMENT

    def error(self, message: str, offset: int) -> FileError:
        file = self.file
        advised = f"{message}; if MATLAB takes the file, {_ADVICE}"
        return file_error(file.path, advised, file.line_at(offset), str(file.column_at(offset)))

    def too_deep(self, offset: int) -> FileError:
        return self.error(f"too deep: the limit on nesting is {MAX_NESTING} levels", offset)

    def never_closed(self, opening: Token) -> FileError:
        return self.error(f"this {opening} is never closed; is the file cut short?", opening.start)

    def _settle_quote(self, after: Token | None) -> None:
        """Tell whether the next quote starts a text, or transposes the value before it.

        It transposes, unless a blank between cells sets the two apart.
        """
        token = self.next
        follows_a_value = after and self.is_a_value(after) and not (token.spaced and self.in_list)
        if token.text[0] == "'" and follows_a_value:
            self.next = Token("symbol", "'", token.start, token.start + 1, token.spaced)
            return
        if token.kind != "text":
            raise self.error("this quote is never closed", token.start)
        if token.text[0] == '"' and '\\"' in token.text.replace("\\\\", ""):
            raise self.error('MATLAB and Octave read \\" in text differently', token.start)

    def is_a_value(self, token: Token) -> bool:
        if token.kind == "name":
            return bool(self.opened) or token.text not in (*OPENS_BLOCK, *DIVIDES_BLOCK)
        return token.kind in ("number", "text") or token.text in (")", "]", "}", "'", ".'")


def _without_block_comments(text: str) -> str:
    """Blank out each %{ ... %}, which can nest, and keep every offset."""
    if "{" not in text:
        return text
    pieces = []
    depth = 0
    position = 0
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
    rest = text[position:]
    pieces.append(" " * len(rest) if depth else rest)  # one that is never closed runs to the end
    return "".join(pieces)


def literal(value: float) -> str:
    """A number as MATLAB writes it, with all its digits."""
    text = repr(value + 0.0).removesuffix(".0")  # + 0.0: no "-0"
    return text.replace("inf", "Inf").replace("nan", "NaN")


def depth_change(word: str) -> int:
    """1 for a word that opens a block, -1 for one that closes it, and 0 for any other."""
    if word in OPENS_BLOCK:
        return 1
    if word in CLOSES_BLOCK:
        return -1
    return 0


def is_matlab_name(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) is not None
