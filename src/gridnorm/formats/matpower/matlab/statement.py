"""Follows one simple statement: it is evaluated, or whatever it could change becomes unknown."""

import re
from collections.abc import Container, Mapping, Sequence

from gridnorm.formats.matpower.columns import IDX_FUNCTIONS
from gridnorm.formats.matpower.matlab import expression
from gridnorm.formats.matpower.matlab.expression import Evaluator, Value, Variables, as_matrix
from gridnorm.formats.matpower.matlab.matrix import Matrix
from gridnorm.formats.matpower.matlab.scanner import (
    OPENS_BLOCK,
    SEPARATORS,
    Scanner,
    Token,
    UnsupportedError,
)

_HARMLESS = {
    *("assert", "clc", "close", "disp", "display", "format", "fprintf", "more", "printf"),
    *("tic", "toc", "warning", "case_info", "printpf", "savecase", "runcpf", "runpf", "runopf"),
    *("rundcopf", "rundcpf", "runduopf", "runuopf"),
}
_REACH_INTO_VARIABLES = {
    *("assignin", "builtin", "eval", "evalc", "evalin", "feval", "load", "run", "source"),
    *("++", "--", "=", "function", *OPENS_BLOCK),  # in an expression, Octave's operators assign
}
_COMMAND_WORDS = re.compile(r"(?:[ \t]+(?:[\w:.-]+|'[^'\n]*'))*+(?=[ \t]*(?:[;,\n%]|\Z))")
_NOTHING = re.compile(r"""\s*(?:\[\s*\]|''|"")[ \t]*(?:[;,\n%#]|end|\Z)""")


class TextListError(UnsupportedError):
    """The value of a variable such as {'North'; 'South'}, which no expression can use."""

    def __init__(self, error: UnsupportedError, texts: list[str]) -> None:
        super().__init__(error.message, error.offset)
        self.texts = texts


class Statements:
    """Follows statements, and keeps their variables. A struct's field goes by its dotted name."""

    def __init__(self, scanner: Scanner, wanted: Mapping[str, Container[int]]) -> None:
        self.variables: Variables = {}
        self.evaluator = Evaluator(scanner, self.variables)
        self._scanner = scanner
        self._wanted = wanted
        self._fields: dict[str, set[str]] = {}

    def follow(self, doubt: UnsupportedError | None = None) -> None:
        """Follow the next statement. With `doubt`, it is not known if it runs, or how often."""
        first = self._scanner.next
        start = self._scanner.mark()
        if first.text == "[":
            self._assign_several(doubt)
        elif first.kind != "name":
            raise self._refusal(first)
        elif first.text in self.variables or not self._command(doubt):
            self._scanner.reset(start)
            self._assign(doubt)

    def value(self, name: str) -> Value | None:
        """A variable's value, or None. It raises if that depends on unsupported code."""
        value = self.variables.get(name)
        if value is None and "." in name:
            self.value(name.rpartition(".")[0])  # which raises if the whole struct is unknown
        if isinstance(value, UnsupportedError):
            raise value
        return value

    def set(self, name: str, value: Value | UnsupportedError | None) -> None:
        """Give a variable a value, make it unknown with an error, or remove it with None."""
        for field in self._fields.pop(name, ()):  # a struct's fields go when it is replaced
            self.variables.pop(field, None)
        owner = name
        while owner := owner.rpartition(".")[0]:
            self._fields.setdefault(owner, set()).add(name)
            if isinstance(self.variables.get(owner), Matrix | str):
                self.variables[owner] = UnsupportedError(f"{owner} is a matrix, then a struct")
        if value is None:
            self.variables.pop(name, None)
        else:
            self.variables[name] = value

    def skip_expression(self) -> list[Token]:
        """Skip to the end of the statement. What is skipped has to be unable to change anything."""
        scanner = self._scanner
        tokens: list[Token] = []
        while not scanner.at_statement_end:
            follows_a_value = tokens and not scanner.opened and scanner.is_a_value(tokens[-1])
            if follows_a_value and scanner.next.kind == "name":  # as in "if a return"
                break
            token = scanner.take()
            tokens.append(token)
            if token.text in _REACH_INTO_VARIABLES:
                raise self._refusal(token)
        return tokens

    def _command(self, doubt: UnsupportedError | None) -> bool:
        """Follow a call that assigns nothing, if it is one that we know."""
        scanner = self._scanner
        name = scanner.next
        words = _COMMAND_WORDS.match(scanner.text, name.end)  # as in "format long"
        is_harmless = name.text in _HARMLESS or (doubt and name.text == "error")
        if not words:
            return bool(is_harmless) and self._skip_call()

        if name.text == "define_constants":
            for constants in IDX_FUNCTIONS.values():
                self._define(list(constants), list(constants.values()), doubt)
        elif name.text == "clear" and not doubt:
            self._clear(name, words[0].split())
        elif not is_harmless:
            return False
        scanner.seek(words.end())
        return True

    def _skip_call(self) -> bool:
        """Skip a statement, and return whether it is one call with parentheses and no more."""
        if self._skip_target()[1:] != ["("] or not self._scanner.at_statement_end:
            return False
        self.set("ans", None)
        return True

    def _clear(self, command: Token, names: list[str]) -> None:
        if self.variables and not (names and all(name in self.variables for name in names)):
            raise self._refusal(command)
        for name in names:
            self.set(name, None)

    def _assign(self, doubt: UnsupportedError | None) -> None:
        """Follow an assignment to one variable, or to some of its cells."""
        scanner = self._scanner
        name = scanner.next
        start = scanner.mark()
        after_name = self._skip_target()[1:]
        if not scanner.accept("="):
            is_known = name.text in self.variables or name.text in self._fields
            if not (is_known and scanner.at_statement_end and after_name in ([], ["("])):
                raise self._refusal(name)
            self.set("ans", None)  # it only shows a value
            return

        right_side = scanner.mark()
        value: Value | UnsupportedError
        try:
            if after_name == ["("]:
                scanner.reset(start)
                value = self._with_cells_assigned(doubt)
            elif doubt or after_name:
                raise doubt or could_change_the_case(name)
            else:
                self.evaluator.wanted = self._wanted.get(name.text.rpartition(".")[2], ())
                value = self._right_side()
        except UnsupportedError as error:
            error.place_at(name.start)
            scanner.reset(right_side)
            texts = _texts_in(self.skip_expression())
            is_certain = not (doubt or after_name)
            value = TextListError(error, texts) if texts and is_certain else error
        self.set(name.text, value)

    def _skip_target(self) -> list[str]:
        """Skip to the "=" or the end, and return what is outside any brackets."""
        scanner = self._scanner
        texts = []
        while not scanner.at_statement_end and (scanner.opened or scanner.next.text != "="):
            if scanner.next.text in _REACH_INTO_VARIABLES:
                raise self._refusal(scanner.next)
            if not scanner.opened:
                texts.append(scanner.next.text)
            scanner.take()
        return texts

    def _right_side(self) -> Value:
        value = self.evaluator.expression()
        if not self._scanner.at_statement_end:
            token = self._scanner.next
            raise UnsupportedError(f"expected the end of the statement, found {token}", token.start)
        return value

    def _with_cells_assigned(self, doubt: UnsupportedError | None) -> Matrix:
        """The matrix after `name(rows, columns) = value`.

        The columns are read first. If the rows or the value are then unknown, only those columns
        are lost, and we may use none of them.
        """
        scanner = self._scanner
        name = scanner.take()
        current = self.value(name.text)
        scanner.expect("(")
        before_rows = scanner.mark()
        if not isinstance(current, Matrix) or not current.size:
            raise could_change_the_case(name)
        if not expression.has_two_subscripts(scanner):
            raise could_change_the_case(name)
        scanner.expect(",")
        columns = self.evaluator.subscript(current.width)
        scanner.expect(")")
        scanner.expect("=")
        right_side = scanner.mark()
        deletes = _NOTHING.match(scanner.text, scanner.consumed)

        rows = None
        try:
            scanner.reset(before_rows)
            rows = self.evaluator.subscript(current.height)
            scanner.expect(",")
            if doubt:
                raise doubt
            scanner.reset(right_side)
            value = as_matrix(self._right_side(), right_side.next.start)
        except UnsupportedError as error:
            if deletes or max(rows or [0]) >= current.height:
                raise
            scanner.reset(right_side)
            self.skip_expression()
            return current.spoiled(columns, error)

        self._charge_for(current, rows, columns, copies_all=bool(deletes))
        if not deletes:
            return current.assigned(rows, columns, value)
        if not isinstance(columns, range) or max(rows, default=0) >= current.height:
            raise could_change_the_case(name)
        kept_rows = sorted(set(range(current.height)) - set(rows))
        return current.select(kept_rows, columns)

    def _charge_for(
        self, matrix: Matrix, rows: Sequence[int], columns: Sequence[int], *, copies_all: bool
    ) -> None:
        """Count the cells that an assignment copies: its columns, or all if the matrix grows."""
        height = max(matrix.height, *rows, 0)
        width = max(matrix.width, *columns, 0)
        grows = height > matrix.height or width > matrix.width
        copied = width if grows or copies_all else len(columns)
        self.evaluator.charge((height + 10) * copied + width)

    def _assign_several(self, doubt: UnsupportedError | None) -> None:
        """Follow `[a, b] = call`. Only MATPOWER's functions for its constants are evaluated."""
        scanner = self._scanner
        first = scanner.next
        start = scanner.mark()
        if self._skip_target() != ["["] or scanner.next.text != "=":
            raise self._refusal(first)

        scanner.reset(start)
        left = []
        while (token := scanner.take()).text != "=":
            if token.text not in ("[", ",", "]"):
                left.append(token.text)
        function, *arguments = [token.text for token in self.skip_expression()] or [""]

        is_plain = all(name.isidentifier() or name == "~" for name in left)
        is_call = arguments in ([], ["(", ")"]) and function not in self.variables
        constants = IDX_FUNCTIONS.get(function, {})
        if is_plain and is_call and len(left) <= len(constants):
            self._define(left, list(constants.values()), doubt)
        else:
            for name in left:
                self.set(name, could_change_the_case(first))

    def _define(self, names: list[str], values: list[int], doubt: UnsupportedError | None) -> None:
        for name, value in zip(names, values, strict=False):
            self.set(name, doubt or Matrix.row([float(value)]))

    def _refusal(self, token: Token) -> Exception:
        return self._scanner.error(could_change_the_case(token).message, token.start)


def could_change_the_case(token: Token) -> UnsupportedError:
    message = f"the statement with {token} could change the case, and gridnorm runs no code"
    return UnsupportedError(message, token.start)


def _texts_in(tokens: list[Token]) -> list[str]:
    """The texts of a cell array that holds nothing else; none for any other expression."""
    others = [t.text for t in tokens if t.kind != "text" and t.text not in SEPARATORS]
    if others not in (["{", "}"], ["{", "}", "'"]):
        return []
    texts = []
    for token in tokens:
        if token.kind == "text":
            quote = token.text[0]
            texts.append(token.text[1:-1].replace(2 * quote, quote))
    return texts
