"""A nonlinear program as CasADi takes it, and Ipopt's run on it."""

import contextlib
import math
import re
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

from gridnorm.extras import require

Bounds = float | Sequence[float]

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "max_iter": 500,
    # The equations have to hold, and a slack that is not needed has to vanish. How near the sum of
    # the others is to its least matters little, and settling that takes most of the steps.
    "tol": 1e-4,
    "constr_viol_tol": 1e-7,
    "compl_inf_tol": 1e-7,
    "acceptable_tol": 1e-2,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_compl_inf_tol": 1e-6,
}
_SIGN_OF_LIFE_AFTER = 2  # seconds
_POLL_SECONDS = 0.1
_THREAD_NAME = "gridnorm-ipopt"


class Run(NamedTuple):
    """The end of one run. `solution` is None unless Ipopt converged."""

    status: str
    solution: Any
    cost: float


def ipopt_name() -> str:
    """Ipopt with its release, which only a header in CasADi's package tells."""
    casadi = require("casadi", "feasibility")
    header = Path(str(casadi.__file__)).parent / "include/coin-or/IpoptConfig.h"
    text = header.read_text(errors="replace") if header.is_file() else ""
    found = re.search(r'IPOPT_VERSION "(\d+\.\d+)', text)
    return f"Ipopt {found[1]}" if found else "Ipopt"


def is_still_running() -> bool:
    """Whether a run that was cut short has not ended yet."""
    return any(thread.name.startswith(_THREAD_NAME) for thread in threading.enumerate())


class Program:
    """Unknowns, constraints and a cost, all gathered as columns."""

    def __init__(self) -> None:
        self.casadi: Any = require("casadi", "feasibility")
        self._unknowns: list[Any] = []
        self._constraints: list[Any] = []
        self._cost: Any = self.casadi.MX(0)
        # Under CasADi's names: the start, and the bounds of the unknowns and of the constraints.
        self._numbers: dict[str, list[float]] = {n: [] for n in ("x0", "lbx", "ubx", "lbg", "ubg")}

    def numbers(self, values: Sequence[float]) -> Any:
        """A column of constants."""
        return self.casadi.DM([float(value) for value in values]).reshape((len(values), 1))

    def parts(self, values: Sequence[complex]) -> tuple[Any, Any]:
        """The real and the imaginary parts, each as a column of constants."""
        return self.numbers([z.real for z in values]), self.numbers([z.imag for z in values])

    def pick(self, column: Any, places: list[int]) -> Any:
        """The rows of a column at these places."""
        return column[places, 0]

    def add_up(self, column: Any, places: list[int], size: int) -> Any:
        """A column of this size, where each row of `column` is added to the one that it names."""
        rows = len(places)
        incidence = self.casadi.DM.triplet(
            places, range(rows), self.numbers([1] * rows), size, rows
        )
        return incidence @ column

    def unknowns(
        self, start: Sequence[float], low: Bounds = -math.inf, high: Bounds = math.inf
    ) -> Any:
        """A new column of unknowns, with the values to start from."""
        column = self.casadi.MX.sym("x", len(start))
        self._unknowns.append(column)
        self._note(len(start), x0=start, lbx=low, ubx=high)
        return column

    def slacks(self, size: int, price: float) -> Any:
        """A new column of unknowns from 0 upwards, each of which adds to the cost."""
        column = self.unknowns([0.0] * size, low=0.0)
        self._cost += price * self.casadi.sum1(column)
        return column

    def require(self, low: Bounds, column: Any, high: Bounds) -> None:
        self._constraints.append(column)
        self._note(column.shape[0], lbg=low, ubg=high)

    def evaluate(self, column: Any, solution: Any) -> list[float]:
        function = self.casadi.Function("values", [self.casadi.vertcat(*self._unknowns)], [column])
        return list(function(solution).elements())

    def minimize(self, deadline: float, mu_strategy: str) -> Run:
        """Run Ipopt until it ends, or until `deadline` on the monotonic clock."""
        stop = threading.Event()
        watcher = _watcher(self.casadi, stop)

        # CasADi swallows a Ctrl-C that comes while it runs in the main thread, so it gets another.
        thread = ThreadPoolExecutor(1, _THREAD_NAME)
        running = thread.submit(self._run, watcher, mu_strategy)
        try:
            with _sign_of_life() as show_seconds:
                while wait([running], timeout=_POLL_SECONDS).not_done:
                    if time.monotonic() > deadline:
                        return Run("Maximum_WallTime_Exceeded", None, math.inf)
                    show_seconds()
            return running.result()
        finally:
            # CasADi cannot be stopped while it sets a problem up. It then ends at its first step.
            stop.set()
            thread.shutdown(wait=running.done())

    def _run(self, watcher: Any, mu_strategy: str) -> Run:
        casadi = self.casadi
        program = {
            "x": casadi.vertcat(*self._unknowns),
            "g": casadi.densify(casadi.vertcat(*self._constraints)),
            "f": casadi.densify(self._cost),
        }
        options = {
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "iteration_callback": watcher,
            "ipopt": _OPTIONS | {"mu_strategy": mu_strategy},
        }
        solver = casadi.nlpsol("feasibility", "ipopt", program, options)
        result = solver(**self._numbers)

        stats = solver.stats()
        solution = result["x"] if stats["success"] else None
        return Run(stats["return_status"], solution, float(result["f"]))

    def _note(self, size: int, **columns: Bounds) -> None:
        for name, values in columns.items():
            self._numbers[name] += values if isinstance(values, Sequence) else [values] * size


def _watcher(casadi: Any, stop: threading.Event) -> Any:
    """A callback that Ipopt asks after each step whether it has to stop."""

    class Watcher(casadi.Callback):  # type: ignore[misc]
        def get_n_in(self) -> int:
            return int(casadi.nlpsol_n_out())

        def get_sparsity_in(self, index: int) -> Any:
            return casadi.Sparsity(0, 0)  # it needs none of the solver's values

        def eval(self, arguments: Any) -> list[bool]:
            return [stop.is_set()]

    watcher = Watcher()
    watcher.construct("watcher", {})
    return watcher


@contextlib.contextmanager
def _sign_of_life() -> Iterator[Any]:
    """Give a function that shows on a terminal how long a run has taken. Its line is wiped."""
    start = time.monotonic()
    line = ""

    def show_seconds() -> None:
        nonlocal line
        seconds = time.monotonic() - start
        if seconds > _SIGN_OF_LIFE_AFTER and sys.stderr and sys.stderr.isatty():
            line = f"gridnorm: Ipopt is looking for an operating point ({seconds:.0f} s)"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield show_seconds
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
