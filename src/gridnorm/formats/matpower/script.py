"""Follows the statements of a case file. None is run: each is evaluated, skipped or refused."""

from gridnorm.errors import FileError
from gridnorm.formats.matpower.columns import IDX_FUNCTIONS
from gridnorm.formats.matpower.expression import (
    Evaluator,
    Value,
    Variables,
    as_matrix,
    number,
)
from gridnorm.formats.matpower.matrix import Matrix
from gridnorm.formats.matpower.scanner import (
    ENDS_STATEMENT,
    MAX_NESTING,
    Scanner,
    Token,
    UnsupportedError,
)
from gridnorm.formats.text import TextFile

_HARMLESS = {"clc", "close", "disp", "display", "format", "fprintf", "more", "printf", "warning"}
_REACH_INTO_VARIABLES = {"assignin", "builtin", "eval", "evalc", "evalin", "feval", "load", "run"}
_OPENS_BLOCK = {"if", "for", "parfor", "while", "switch", "try"}
_CLOSES_BLOCK = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch"}
_ENDS_FUNCTION = {"end", "endfunction", "function", "return"}


class Script:
    """The variables that a file leaves behind. A struct's field goes by its dotted name."""

    def __init__(self, file: TextFile) -> None:
        self.scanner = Scanner(file)
        self.variables: Variables = {}
        self._evaluator = Evaluator(self.scanner, self.variables)
        self._structs: dict[str, list[str]] = {}
        self._open_ifs: list[Token] = []
        try:
            self.outputs = self._header()
            while self._statement():
                pass
        except UnsupportedError as error:
            raise self.refusal(error) from None
        self.end = self.scanner.next.start

    def value(self, name: str) -> Value | None:
        """Raises UnsupportedError if the value depends on code that we do not evaluate."""
        value = self.variables.get(name)
        if value is None and isinstance(
            struct := self.variables.get(_root(name)), UnsupportedError
        ):
            raise struct
        if isinstance(value, UnsupportedError):
            raise value
        return value

    def cell_spans(self, row_offset: int) -> list[tuple[int, int]]:
        self.scanner.seek(row_offset)
        return [(start, end) for _, start, end in self._evaluator.row()]

    def refusal(self, error: UnsupportedError) -> FileError:
        offset = self.scanner.next.start if error.offset is None else error.offset
        return self.scanner.error(error.message, offset)

    def _header(self) -> list[str]:
        """The names that the file's function returns; none for a script."""
        self._skip_separators()
        if not self.scanner.accept("function"):
            return []
        tokens = self._skip_statement()
        names = [token.text for token in tokens if token.kind == "name" or token.text == "="]
        return names[: names.index("=")] if "=" in names else []

    def _statement(self) -> bool:
        """Follow one statement; False at the end of the function."""
        self._skip_separators()
        first = self.scanner.next
        if self._open_ifs and first.text in ("else", "elseif", *_CLOSES_BLOCK):
            self._leave_if()
        elif first.kind == "eof" or first.text in _ENDS_FUNCTION:
            if self._open_ifs and first.text != "return":
                raise _never_closed(self._open_ifs[-1])
            return False
        elif first.text == "if":
            self._enter_if()
        elif first.text == "[":
            self._assign_several()
        elif first.text == "define_constants":
            self.scanner.take()
            for constants in IDX_FUNCTIONS.values():
                self._define(list(constants), list(constants.values()))
        elif first.kind == "name" and first.text not in _OPENS_BLOCK:
            self._assign()
        else:
            raise _could_change_the_case(first)
        return True

    def _assign(self) -> None:
        scanner = self.scanner
        name = scanner.take()
        after_name = scanner.consumed
        try:
            value = self._right_side() if scanner.accept("=") else self._with_cells_assigned(name)
        except UnsupportedError as error:
            error.offset = name.start if error.offset is None else error.offset
            scanner.seek(after_name)
            rest = self._skip_statement()
            if not any(token.text == "=" for token in rest):
                only_shows = name.text in _HARMLESS or (not rest and name.text in self.variables)
                if only_shows or (name.text == "clear" and not self.variables):
                    return
                raise _could_change_the_case(name) from None
            self._set(name.text, error)
        else:
            self._set(name.text, value)

    def _right_side(self) -> Value:
        value = self._evaluator.expression()
        if (token := self.scanner.next).text not in ENDS_STATEMENT:
            raise UnsupportedError(f"expected the end of the statement, found {token}", token.start)
        return value

    def _with_cells_assigned(self, name: Token) -> Matrix:
        current = self.value(name.text)
        if not isinstance(current, Matrix):
            raise _could_change_the_case(name)
        rows, columns = self._evaluator.subscripts(current)
        self.scanner.expect("=")
        start = self.scanner.consumed
        try:
            value = as_matrix(self._right_side(), start)
        except UnsupportedError as error:  # only these columns are lost, and we may use none
            self.scanner.seek(start)
            self._skip_statement()
            return current.assigned(rows, columns, error)
        return current.assigned(rows, columns, value)

    def _assign_several(self) -> None:
        first = self.scanner.next
        tokens = [token.text for token in self._skip_statement(inside_brackets=True)]
        if "=" not in tokens:
            raise _could_change_the_case(first)
        left, right = tokens[: tokens.index("=")], tokens[tokens.index("=") + 1 :]
        names = [text for text in left if text not in ("[", ",", "]")]
        plain = all(name.isidentifier() or name == "~" for name in names)
        if plain and right and right[0] in IDX_FUNCTIONS and right[1:] in ([], ["(", ")"]):
            self._define(names, list(IDX_FUNCTIONS[right[0]].values()))
        else:
            for name in names:
                self._set(name, _could_change_the_case(first))

    def _define(self, names: list[str], values: list[int]) -> None:
        for name, value in zip(names, values, strict=False):
            self._set(name, Matrix.row([float(value)]))

    def _set(self, name: str, value: Value | UnsupportedError) -> None:
        for field in self._structs.pop(name, ()):  # a struct's fields go when it is replaced
            self.variables.pop(field, None)
        if "." in name:
            self._structs.setdefault(_root(name), []).append(name)
        self.variables[name] = value

    def _enter_if(self) -> None:
        opening = keyword = self.scanner.take()
        while keyword.text in ("if", "elseif"):
            if number(self._evaluator.expression(), keyword.start):
                break
            keyword = self._skip_block(opening, ("else", "elseif"))
        if keyword.text not in _CLOSES_BLOCK:
            self._open_ifs.append(opening)

    def _leave_if(self) -> None:
        opening = self._open_ifs.pop()
        if self.scanner.take().text not in _CLOSES_BLOCK:
            self._skip_block(opening, ())

    def _skip_block(self, opening: Token, stops: tuple[str, ...]) -> Token:
        """Skip code that does not run, up to the block's end or one of `stops`."""
        depth = brackets = 0
        while (token := self.scanner.take()).kind != "eof":
            brackets += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
            if brackets:  # there, "end" is a subscript
                continue
            if not depth and (token.text in stops or token.text in _CLOSES_BLOCK):
                return token
            depth += (token.text in _OPENS_BLOCK) - (token.text in _CLOSES_BLOCK)
        raise _never_closed(opening)

    def _skip_statement(self, *, inside_brackets: bool = False) -> list[Token]:
        """Skip to the end of the statement, and return its tokens outside any brackets."""
        tokens: list[Token] = []
        opened: list[Token] = []
        while opened or self.scanner.next.text not in ENDS_STATEMENT:
            token = self.scanner.take()
            if token.kind == "eof":
                raise self.refusal(_never_closed(opened[0]))
            if token.text in _REACH_INTO_VARIABLES:
                raise self.refusal(_could_change_the_case(token))
            if inside_brackets or not opened:
                tokens.append(token)
            if token.text in ("(", "[", "{"):
                opened.append(token)
            elif token.text in (")", "]", "}") and opened:
                opened.pop()
            if len(opened) > MAX_NESTING:
                raise self.scanner.too_deep(token.start)
        return tokens

    def _skip_separators(self) -> None:
        while self.scanner.accept(";", ",", "\n"):
            pass


def _root(name: str) -> str:
    return name.partition(".")[0]


def _never_closed(opening: Token) -> UnsupportedError:
    return UnsupportedError(
        f"this {opening} is never closed; is the file cut short?", opening.start
    )


def _could_change_the_case(token: Token) -> UnsupportedError:
    return UnsupportedError(
        f"the statement with {token} could change the case, and gridnorm runs no code; "
        "load the case in MATLAB or Octave and write it out with savecase",
        token.start,
    )
