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
    depth_change,
)
from gridnorm.formats.matpower.matlab.statement import Statements, could_change_the_case

_TAKES_AN_EXPRESSION = ("if", "elseif", "while", "switch", "case")
_EVALUATED = {*FUNCTIONS, *CONSTANTS, *IDX_FUNCTIONS, "define_constants"}


class Script:
    """The variables that a file leaves behind. `wanted` has the columns to convert, by table."""

    def __init__(self, file: TextFile, wanted: Mapping[str, Container[int]]) -> None:
        self.scanner = Scanner(file)
        self._statements = Statements(self.scanner, wanted)
        self.variables = self._statements.variables
        self.value = self._statements.value
        self._open_ifs: list[Token] = []
        self._doubt: UnsupportedError | None = None  # once the function may have returned
        self._skip_separators()
        self._is_function = self.scanner.next.text == "function"
        self.outputs: list[str] = []
        if self._is_function:
            self.outputs, _ = self._header()
        while self._statement():
            pass
        self.end = self.scanner.next.start
        self._check_other_functions()

    def cell_spans(self, row_offset: int) -> list[tuple[int, int] | None]:
        """Where each cell of a row is written; None for one that comes with others from a call."""
        self.scanner.opened = (Token("symbol", "[", row_offset, row_offset, False),)
        self.scanner.seek(row_offset)
        spans: list[tuple[int, int] | None] = []
        for value, start, end in self._statements.evaluator.row():
            spans += [(start, end)] if value.size == 1 else [None] * value.size
        return spans

    def refusal(self, error: UnsupportedError) -> FileError:
        """The error for the user, where a value that we need depends on unsupported code."""
        return self.scanner.error(error.message, self.end if error.offset is None else error.offset)

    def _header(self) -> tuple[list[str], str]:
        """Read a function's first line, and give the names that it returns and its own."""
        scanner = self.scanner
        scanner.take()
        names = []
        while not scanner.at_statement_end:
            token = scanner.take()
            if token.kind == "name" or token.text == "=":
                names.append(token.text)

        outputs = []
        if "=" in names:
            equals = names.index("=")
            outputs = names[:equals]
            names = names[equals + 1 :]
        return outputs, names[0] if names else ""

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
        """Go into the branch of an `if` that runs, or past the whole if none does."""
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
        truths = [is_true(cell) for cell in cells]  # of each, as a NaN anywhere is unsupported
        return bool(truths) and all(truths)

    def _leave_if(self) -> None:
        opening = self._open_ifs.pop()
        if self.scanner.take().text not in CLOSES_BLOCK:
            self._skip_block(opening, ())
            self.scanner.take()

    def _skip_block(self, opening: Token, stops: tuple[str, ...]) -> None:
        """Skip code that does not run, up to the block's end or one of `stops`."""
        scanner = self.scanner
        depth = 0
        while scanner.next.kind != "eof":
            word = scanner.next.text
            if not scanner.opened:  # in brackets, "end" is a subscript
                if not depth and (word in stops or word in CLOSES_BLOCK):
                    return
                depth += depth_change(word)
            scanner.take()
        raise scanner.never_closed(opening)

    def _doubt_block(self, opening: Token) -> None:
        """Read a block that may or may not run, and make whatever it assigns unknown.

        It is read twice, as a loop's first line may use what its last one assigned.
        """
        scanner = self.scanner
        start = scanner.mark()
        doubt = could_change_the_case(opening)
        for _ in range(2):
            scanner.reset(start)
            self._doubt_keyword(doubt)
            depth = 1
            while depth:
                self._skip_separators()
                word = scanner.next.text
                depth += depth_change(word)
                if not word:
                    raise scanner.never_closed(opening)
                if word in (*OPENS_BLOCK, *DIVIDES_BLOCK, *CLOSES_BLOCK, "break", "continue"):
                    self._doubt_keyword(doubt)
                elif scanner.accept("return"):
                    self._doubt = doubt
                else:
                    self._statements.follow(doubt)

    def _doubt_keyword(self, doubt: UnsupportedError) -> None:
        """Read a keyword with what belongs to it. A variable that it sets becomes unknown."""
        scanner = self.scanner
        keyword = scanner.take().text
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
        """Refuse a statement after the file's functions, or one that hides a built-in."""
        scanner = self.scanner
        if scanner.next.text == "return":
            return
        if self._is_function:
            scanner.accept("end", "endfunction")
        self._skip_separators()
        while scanner.next.text:
            first = scanner.next
            if first.text != "function":
                raise self.refusal(could_change_the_case(first))
            _, name = self._header()
            if name in _EVALUATED:
                raise self.refusal(could_change_the_case(first))
            self._skip_function_body()
            self._skip_separators()

    def _skip_function_body(self) -> None:
        """Skip to a function's end, or to the next function if it has none."""
        scanner = self.scanner
        depth = 1
        while depth and scanner.next.text:
            if depth == 1 and scanner.next.text == "function":
                return
            word = scanner.take().text
            if not scanner.opened:
                depth += -1 if word == "endfunction" else depth_change(word)

    def _skip_separators(self) -> None:
        while self.scanner.accept(*SEPARATORS):
            pass
