"""Follows one simple statement: it is evaluated, or whatever it could change becomes unknown."""

import re
from collections.abc import Container, Mapping

from gridnorm.formats.matpower.columns import IDX_FUNCTIONS
from gridnorm.formats.matpower.matlab import expression
from gridnorm.formats.matpower.matlab.expression import Evaluator, Value, Variables, as_matrix
from gridnorm.formats.matpower.matlab.matrix import Matrix
from gridnorm.formats.matpower.matlab.scanner import OPENS_BLOCK, Scanner, Token, UnsupportedError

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


class Statements:
    """It keeps the variables. A struct's field goes by its dotted name."""

    def __init__(self, scanner: Scanner, wanted: Mapping[str, Container[int]]) -> None:
        self.variables: Variables = {}
        self.evaluator = Evaluator(scanner, self.variables)
        self._scanner, self._wanted = scanner, wanted
        self._fields: dict[str, set[str]] = {}

    def follow(self, doubt: UnsupportedError | None = None) -> None:
        """With `doubt`, it is not known whether the statement runs, or how often."""
        first, start = self._scanner.next, self._scanner.mark()
        if first.text == "[":
            self._assign_several(doubt)
        elif first.kind != "name":
            raise self._refusal(first)
        elif first.text in self.variables or not self._command(doubt):
            self._scanner.reset(start)
            self._assign(doubt)

    def value(self, name: str) -> Value | None:
        """Raises UnsupportedError if the value depends on code that we do not evaluate."""
        value = self.variables.get(name)
        if value is None and "." in name:
            self.value(name.rpartition(".")[0])
        if isinstance(value, UnsupportedError):
            raise value
        return value

    def set(self, name: str, value: Value | UnsupportedError | None) -> None:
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
        scanner, tokens = self._scanner, list[Token]()
        while not scanner.at_statement_end:
            follows_a_value = tokens and not scanner.opened and scanner.is_a_value(tokens[-1])
            if follows_a_value and scanner.next.kind == "name":  # as in "if a return"
                break
            tokens.append(token := scanner.take())
            if token.text in _REACH_INTO_VARIABLES:
                raise self._refusal(token)
        return tokens

    def _command(self, doubt: UnsupportedError | None) -> bool:
        """Follow a call that assigns nothing, if it is one that we know."""
        scanner, name = self._scanner, self._scanner.next
        words = _COMMAND_WORDS.match(scanner.text, name.end)
        is_harmless = name.text in _HARMLESS or (doubt and name.text == "error")
        if words and name.text == "define_constants":
            for constants in IDX_FUNCTIONS.values():
                self._define(list(constants), list(constants.values()), doubt)
        elif words and name.text == "clear" and not doubt:
            self._clear(name, words[0].split())
        elif not (words and is_harmless):
            if not is_harmless or self._skip_target()[1:] != ["("] or not scanner.at_statement_end:
                return False
            self.set("ans", None)
            return True
        scanner.seek(words.end())
        return True

    def _clear(self, command: Token, names: list[str]) -> None:
        if self.variables and not (names and all(name in self.variables for name in names)):
            raise self._refusal(command)
        for name in names:
            self.set(name, None)

    def _assign(self, doubt: UnsupportedError | None) -> None:
        scanner, name, start = self._scanner, self._scanner.next, self._scanner.mark()
        target = self._skip_target()
        if not scanner.accept("="):
            is_known = name.text in self.variables or name.text in self._fields
            if not (is_known and scanner.at_statement_end and target[1:] in ([], ["("])):
                raise self._refusal(name)
            self.set("ans", None)  # it only shows a value
            return
        right_side = scanner.mark()
        value: Value | UnsupportedError
        try:
            if target[1:] == ["("]:
                scanner.reset(start)
                value = self._with_cells_assigned(doubt)
            elif doubt or target[1:]:
                raise doubt or could_change_the_case(name)
            else:
                self.evaluator.wanted = self._wanted.get(name.text.rpartition(".")[2], ())
                value = self._right_side()
        except UnsupportedError as error:
            error.offset = name.start if error.offset is None else error.offset
            scanner.reset(right_side)
            self.skip_expression()
            value = error
        self.set(name.text, value)

    def _skip_target(self) -> list[str]:
        """Skip to the "=" or the end, and return what is outside any brackets."""
        scanner, texts = self._scanner, list[str]()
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
        """With unknown rows or values only these columns are lost, and we may use none."""
        scanner, name = self._scanner, self._scanner.take()
        current = self.value(name.text)
        scanner.expect("(")
        before_rows = scanner.mark()
        if not (
            isinstance(current, Matrix) and current.size and expression.has_two_subscripts(scanner)
        ):
            raise could_change_the_case(name)
        scanner.expect(",")
        columns = self.evaluator.subscript(current.width)
        scanner.expect(")")
        scanner.expect("=")
        right_side, deletes = scanner.mark(), _NOTHING.match(scanner.text, scanner.consumed)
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
        height, width = max(current.height, *rows, 0), max(current.width, *columns, 0)
        grows = (height, width) != (current.height, current.width)
        self.evaluator.charge((height + 10) * (width if grows or deletes else len(columns)) + width)
        if not deletes:
            return current.assigned(rows, columns, value)
        if not isinstance(columns, range) or max(rows, default=0) >= current.height:
            raise could_change_the_case(name)
        return current.select(sorted({*range(current.height)} - {*rows}), columns)

    def _assign_several(self, doubt: UnsupportedError | None) -> None:
        scanner, first, start = self._scanner, self._scanner.next, self._scanner.mark()
        if self._skip_target() != ["["] or scanner.next.text != "=":
            raise self._refusal(first)
        scanner.reset(start)
        left: list[str] = []
        while (token := scanner.take()).text != "=":
            left += [token.text] if token.text not in ("[", ",", "]") else []
        right = [token.text for token in self.skip_expression()] or [""]
        is_plain = all(name.isidentifier() or name == "~" for name in left)
        is_call = right[1:] in ([], ["(", ")"]) and right[0] not in self.variables
        if is_plain and is_call and len(left) <= len(IDX_FUNCTIONS.get(right[0], ())):
            self._define(left, list(IDX_FUNCTIONS[right[0]].values()), doubt)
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
