"""Follows the flow of a case file. None of it is run: each part is evaluated, or left in doubt."""

from collections.abc import Container, Mapping

from gridnorm.errors import FileError
from gridnorm.formats.io.text import TextFile
from gridnorm.formats.matpower.columns import IDX_FUNCTIONS
from gridnorm.formats.matpower.matlab.expression import as_matrix
from gridnorm.formats.matpower.matlab.operators import CONSTANTS, FUNCTIONS, is_true
from gridnorm.formats.matpower.matlab.scanner import (
    CLOSES_BLOCK,
    DIVIDES_BLOCK,
    OPENS_BLOCK,
    SEPARATORS,
    Scanner,
    Token,
    UnsupportedError,
)
from gridnorm.formats.matpower.matlab.statement import Statements, could_change_the_case

_TAKES_AN_EXPRESSION = ("if", "elseif", "while", "switch", "case")
_EVALUATED = {*FUNCTIONS, *CONSTANTS, *IDX_FUNCTIONS, "define_constants"}


class Script:
    """The variables that a file leaves behind. `wanted` has the columns to convert, by table."""

    def __init__(self, file: TextFile, wanted: Mapping[str, Container[int]]) -> None:
        self.scanner = Scanner(file)
        self._statements = Statements(self.scanner, wanted)
        self.variables, self.value = self._statements.variables, self._statements.value
        self._open_ifs: list[Token] = []
        self._doubt: UnsupportedError | None = None  # once the function may have returned
        self._skip_separators()
        self._is_function = self.scanner.next.text == "function"
        self.outputs = self._header()[0] if self._is_function else []
        while self._statement():
            pass
        self.end = self.scanner.next.start
        self._check_other_functions()

    def cell_spans(self, row_offset: int) -> list[tuple[int, int] | None]:
        """Where each cell of a row is written; None for one that comes with others from a call."""
        self.scanner.opened = (Token("symbol", "[", row_offset, row_offset, False),)
        self.scanner.seek(row_offset)
        return [
            (start, end) if value.size == 1 else None
            for value, start, end in self._statements.evaluator.row()
            for _ in range(value.size)
        ]

    def refusal(self, error: UnsupportedError) -> FileError:
        return self.scanner.error(error.message, self.end if error.offset is None else error.offset)

    def _header(self) -> tuple[list[str], str]:
        """The names that a function returns, and its own."""
        scanner, names = self.scanner, list[str]()
        scanner.take()
        while not scanner.at_statement_end:
            if (token := scanner.take()).kind == "name" or token.text == "=":
                names.append(token.text)
        equals = names.index("=") if "=" in names else -1
        return names[: max(equals, 0)], "".join(names[equals + 1 : equals + 2])

    def _statement(self) -> bool:
        """Follow one statement; False at the end of the function."""
        self._skip_separators()
        first = self.scanner.next
        if self._open_ifs and first.text in ("else", "elseif", *CLOSES_BLOCK):
            self._leave_if()
        elif first.text in ("", "end", "endfunction", "function", "return"):
            if self._open_ifs and first.text != "return":
                raise self.scanner.never_closed(self._open_ifs[-1])
            return False
        elif first.text == "if":
            self._enter_if()
        elif first.text in OPENS_BLOCK:
            self._doubt_block(first)
        else:
            self._statements.follow(self._doubt)
        return True

    def _enter_if(self) -> None:
        opening = self.scanner.next
        while self.scanner.next.text in ("if", "elseif"):
            keyword = self.scanner.mark()
            self.scanner.take()
            try:
                if self._condition():
                    self._open_ifs.append(opening)
                    return
            except UnsupportedError:
                self.scanner.reset(keyword)
                self._doubt_block(opening)
                return
            self._skip_block(opening, ("else", "elseif"))
        if self.scanner.take().text == "else":
            self._open_ifs.append(opening)

    def _condition(self) -> bool:
        cells = as_matrix(self._statements.evaluator.expression()).cells()
        after = self.scanner.next
        if not (self.scanner.at_statement_end or (after.kind == "name" and after.spaced)):
            raise could_change_the_case(after)
        return all([*map(is_true, cells)]) and bool(cells)

    def _leave_if(self) -> None:
        opening = self._open_ifs.pop()
        if self.scanner.take().text not in CLOSES_BLOCK:
            self._skip_block(opening, ())
            self.scanner.take()

    def _skip_block(self, opening: Token, stops: tuple[str, ...]) -> None:
        """Skip code that does not run, up to the block's end or one of `stops`."""
        scanner, depth = self.scanner, 0
        while (token := scanner.next).kind != "eof":
            if not scanner.opened:  # in brackets, "end" is a subscript
                if not depth and (token.text in stops or token.text in CLOSES_BLOCK):
                    return
                depth += (token.text in OPENS_BLOCK) - (token.text in CLOSES_BLOCK)
            scanner.take()
        raise scanner.never_closed(opening)

    def _doubt_block(self, opening: Token) -> None:
        """Whatever a block assigns is unknown after it.

        It is read twice, as a loop's first line may use what its last one assigned.
        """
        scanner, start, doubt = self.scanner, self.scanner.mark(), could_change_the_case(opening)
        for _ in range(2):
            scanner.reset(start)
            self._doubt_keyword(doubt)
            depth = 1
            while depth:
                self._skip_separators()
                word = scanner.next.text
                depth += (word in OPENS_BLOCK) - (word in CLOSES_BLOCK)
                if not word:
                    raise scanner.never_closed(opening)
                if word in (*OPENS_BLOCK, *DIVIDES_BLOCK, *CLOSES_BLOCK, "break", "continue"):
                    self._doubt_keyword(doubt)
                elif scanner.accept("return"):
                    self._doubt = doubt
                else:
                    self._statements.follow(doubt)

    def _doubt_keyword(self, doubt: UnsupportedError) -> None:
        scanner, keyword = self.scanner, self.scanner.take().text
        if keyword in ("for", "parfor"):
            scanner.accept("(")
            self._statements.set(scanner.take().text, doubt)
            scanner.accept("=")
        elif keyword == "catch" and scanner.next.text.isidentifier():
            before = scanner.mark()
            self._statements.set(scanner.take().text, doubt)
            if not scanner.at_statement_end:  # it named no error, but began a statement
                scanner.reset(before)
        if keyword in ("for", "parfor", *_TAKES_AN_EXPRESSION):
            self._statements.skip_expression()

    def _check_other_functions(self) -> None:
        """No statement may follow them, and none may take the place of one that we evaluate."""
        scanner = self.scanner
        if scanner.next.text == "return":
            return
        if self._is_function:
            scanner.accept("end", "endfunction")
        self._skip_separators()
        while (first := scanner.next).text:
            if first.text != "function" or self._header()[1] in _EVALUATED:
                raise self.refusal(could_change_the_case(first))
            depth = 1
            while depth and scanner.next.text and (depth > 1 or scanner.next.text != "function"):
                if (word := scanner.take().text) and not scanner.opened:
                    depth += (word in OPENS_BLOCK) - (word in (*CLOSES_BLOCK, "endfunction"))
            self._skip_separators()

    def _skip_separators(self) -> None:
        while self.scanner.accept(*SEPARATORS):
            pass
