"""A case file's statements applied in order, or refused. None is skipped, and none is run."""

import re
from collections.abc import Iterator

import numpy as np

from esmarkets.system.matpower.arithmetic import MAX_ENTRIES, Expression
from esmarkets.system.matpower.statements import Statement, Unreadable, statements

_NAME = r"[A-Za-z]\w*+(?:\.\w++)*+"
_ASSIGNMENT = re.compile(rf"({_NAME})\s*+(\(.*?\))?\s*+=(?!=)\s*+(.*)", re.ASCII)
_PLAIN_MATRIX = re.compile(r"\[[^\[\]]*+\]")
_REMEDY = "write the values that it gives, or save the case again with MATPOWER's savecase"


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# MATPOWER's names for columns, in the order in which each function returns them.
_CONSTANTS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}


class Script:
    """The matrices that a file leaves, by name. Short rows are filled up with NaN."""

    def __init__(self, text: str) -> None:
        self.matrices: dict[str, np.ndarray] = {}
        self.rows: dict[str, list[int]] = {}  # where each row of a matrix was written
        self.widths: dict[str, list[int]] = {}  # and with how many columns
        self.changes: list[int] = []  # the rows of statements that changed the case's matrices
        self.case = "mpc"
        self._work = 0
        for number, statement in enumerate(self._reached(statements(text))):
            try:
                with np.errstate(all="ignore"):
                    self._apply(statement, first=not number)
            except (Unreadable, ValueError, TypeError, RecursionError) as error:
                raise _refusal(statement, error) from None

    def _reached(self, every: Iterator[Statement]) -> Iterator[Statement]:
        """Without the branches of an `if` that are not taken."""
        taken: list[bool] = []
        for statement in every:
            word = re.match(r"\w*", statement.text)[0]  # type: ignore[index]
            if word == "if":
                taken.append(all(taken) and self._holds(statement))
            elif word in ("for", "while", "switch", "try", "elseif"):
                raise _refusal(statement, Unreadable(f"{word!r} is not understood"))
            elif statement.text == "else" and taken:
                taken[-1] = not taken[-1]
            elif statement.text in ("end", "endif", "endfunction"):
                del taken[-1:]
            elif statement.text == "return" and all(taken):
                return
            elif all(taken):
                yield statement
            if len(taken) > 20:
                raise _refusal(statement, Unreadable("it is nested too deep"))
        if taken:
            raise Unreadable("an `if` has no `end`; add it")

    def _holds(self, condition: Statement) -> bool:
        try:
            with np.errstate(all="ignore"):
                value = self._value(condition.text[2:])
        except (Unreadable, ValueError, TypeError, RecursionError) as error:
            raise _refusal(condition, error) from None
        return bool(value.size and value.all())

    def _apply(self, statement: Statement, first: bool) -> None:
        text = statement.text
        if first and (header := re.fullmatch(r"function\b\s*+\[?\s*+(\w*+).*", text)):
            self.case = header[1] if "=" in text and "," not in text.partition("=")[0] else "mpc"
        elif text == "define_constants":
            for constants in _CONSTANTS.values():
                self.matrices |= {name: np.array([[float(n)]]) for name, n in constants.items()}
        elif (named := re.fullmatch(r"\[([\w\s,~]*+)\]\s*+=\s*+(\w++)", text)) and (
            columns := _CONSTANTS.get(named[2])
        ):
            pairs = zip(named[1].replace(",", " ").split(), columns.values(), strict=False)
            self.matrices |= {name: np.array([[float(number)]]) for name, number in pairs}
        elif "".join(text.split()) == f"{self.case}=toggle_dcline({self.case},'on')":
            pass  # DC lines are always read
        elif assignment := _ASSIGNMENT.fullmatch(text):
            self._assign(statement, *assignment.groups())
        else:
            raise Unreadable("it is no assignment")

    def _assign(self, statement: Statement, name: str, subscripts: str | None, right: str) -> None:
        if name == self.case and right not in ("struct", "struct()"):
            raise Unreadable("it replaces the whole case")
        if name in self.matrices and name.startswith(f"{self.case}."):
            self.changes.append(statement.row)
        if subscripts:
            self._assign_part(name, subscripts, right)
        elif name == self.case or re.fullmatch(r"'\w*+'|\{.*\}", right):
            self.matrices.pop(name, None)  # names and labels
        elif _PLAIN_MATRIX.fullmatch(right) and not self._names_a_matrix(right):
            self._read_matrix(name, statement)
        else:
            self.matrices[name] = value = self._value(right).astype(float)
            if len(self.rows.get(name, ())) != len(value):
                self.rows[name] = [statement.row] * len(value)
            self.widths[name] = [value.shape[1]] * len(value)

    def _names_a_matrix(self, text: str) -> bool:
        return ":" in text or any(w in self.matrices for w in re.findall(rf"\b{_NAME}", text))

    def _assign_part(self, name: str, subscripts: str, right: str) -> None:
        if name not in self.matrices:
            raise Unreadable(f"{name} is not defined above it")
        matrix = self.matrices[name].astype(float)
        rows, columns = Expression(subscripts, self.matrices).place(matrix)
        self._spend(matrix.size + rows.size * columns.size)
        if right.replace(" ", "") == "[]" and len(set(columns)) == matrix.shape[1]:
            matrix = np.delete(matrix, rows, axis=0)
            for kept in (self.rows, self.widths):
                kept[name] = np.delete(kept.get(name, [0]), rows).tolist()
        else:
            value, shape = self._value(right), (rows.size, columns.size)
            if value.size != 1 and np.squeeze(value).shape != tuple(n for n in shape if n != 1):
                raise Unreadable("its two sides differ in size")
            matrix[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
        self.matrices[name] = matrix

    def _read_matrix(self, name: str, statement: Statement) -> None:
        lines = list(statement.lines)
        lines[0] = (lines[0][0], lines[0][1].partition("[")[2])
        lines[-1] = (lines[-1][0], lines[-1][1].rpartition("]")[0])
        rows = [
            (number, words)
            for number, line in lines
            for part in line.split(";")
            if (words := part.replace(",", " ").split())
        ]
        widths = [len(words) for _, words in rows]
        if len(rows) * max(widths, default=0) > MAX_ENTRIES:
            raise Unreadable(f"{name} has over {MAX_ENTRIES:,} entries; shorten it", statement.row)
        matrix = np.full((len(rows), max(widths, default=0)), np.nan)
        for position, (number, words) in enumerate(rows):
            matrix[position, : len(words)] = self._numbers(words, number)
        self.matrices[name], self.widths[name] = matrix, widths
        self.rows[name] = [number for number, _ in rows]

    def _numbers(self, words: list[str], row: int) -> list[float]:
        try:
            return list(map(float, words))
        except ValueError:
            return [self._number(word, row) for word in words]

    def _number(self, word: str, row: int) -> float:
        try:
            return float(word)
        except ValueError:
            try:
                return float(self._value(word).item())
            except (Unreadable, ValueError, TypeError, RecursionError):
                raise Unreadable(f"{word[:40]!r} is no number; write its value", row) from None

    def _value(self, text: str) -> np.ndarray:
        expression = Expression(text, self.matrices)
        value = expression.value()
        self._spend(expression.work + 100 * len(text))
        return value

    def _spend(self, entries: int) -> None:
        self._work += entries
        if self._work > 20 * MAX_ENTRIES:
            raise Unreadable("the file computes too much")


def _refusal(statement: Statement, error: Exception) -> Unreadable:
    if isinstance(error, Unreadable) and error.row:
        return error
    reason = str(error) if isinstance(error, Unreadable) else "its parts do not fit together"
    words = " ".join(statement.text[:200].split())[:60]
    message = f"the statement {words!r} cannot be applied, as {reason}; {_REMEDY}"
    return Unreadable(message, statement.row)
