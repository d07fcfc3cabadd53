"""What the commands and batches do to one input: read it, prepare it and settle its config."""

from collections.abc import Callable, Sequence

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.settings import Setting
from gridnorm.formats.source import Format, Source
from gridnorm.model import Audit, Config, Network
from gridnorm.model.audit.since import check_since
from gridnorm.model.rebuilding import before_rules
from gridnorm.reports.display import Display
from gridnorm.reports.selection import Selection
from gridnorm.reports.verdict import Verdict, verdict_of
from gridnorm.solvers.opf.answer import Feasibility
from gridnorm.solvers.opf.search import feasibility
from gridnorm.solvers.trial import try_load_flow

_NO_DEMAND = (
    "Loads and shunts were not read, so no rule of yours has run on them. "
    "To read them, pass --demand, or demand=True in Python."
)


@attrs.frozen(kw_only=True)
class Recipe:
    """The options that apply to each input.

    `config`, if given, is used as it is; otherwise `settings` come on top of the input's own.
    """

    config: Config | None = None
    settings: Sequence[Setting] = ()
    prepare: Callable[[Network], Network] | None = None
    demand: bool = False
    solve: bool = False
    feasibility: bool = False
    is_physical: bool = False  # the units of the obstacles
    tolerance: float | None = None
    # This stays last: a worker unpickles `prepare` first, which imports the user's classes.
    since: Audit | None = None

    def __attrs_post_init__(self) -> None:
        if self.since is not None:
            check_since(Audit, self.since, self.tolerance)
        elif self.tolerance is not None:
            raise InvalidValueError("a tolerance goes with --since, or since= in Python")

    def load(self, source: Source) -> tuple[Network, Config]:
        """A network that is ready for `normalize`, and the config for that."""
        if source.format is Format.OURS:
            network = source.read()
            config = self.config or source.config_with(self.settings, network.config)
            if self.prepare or config != network.config:  # the old pass is not ours to report
                network = before_rules(network)
        else:
            config = self.config or source.config_with(self.settings)
            network = source.read(demand=self._reads_demand(config))
        return self.prepared(network), config

    def _reads_demand(self, config: Config) -> bool:
        return self.demand or self.feasibility or config.repairs

    def notes_on(self, source: Source, config: Config) -> tuple[str, ...]:
        """What a report has to say of how the input was read."""
        if self.prepare and source.format is not Format.OURS and not self._reads_demand(config):
            return (_NO_DEMAND,)
        return ()

    def selection_of(self, clean: Network) -> Selection:
        """What the report and the exit status cover."""
        if self.since is None:
            return Selection(clean.audit)
        return Selection.of_what_is_new(clean.audit, self.since, self.tolerance)

    def verdict_on(self, clean: Network, source: Source) -> Verdict | None:
        """The outcome of a load flow, if one was asked for."""
        if not self.solve:
            return None
        return verdict_of(try_load_flow(clean, source), clean, with_hint=not self.feasibility)

    def answer_on(self, clean: Network) -> Feasibility | None:
        """Whether an optimal power flow can solve, if that was asked."""
        if not self.feasibility:
            return None
        return Display(clean, self.is_physical).answer(feasibility(clean))

    def prepared(self, network: Network) -> Network:
        """The network as the user's function returns it, if there is one."""
        if self.prepare is None:
            return network
        result = self.prepare(network)
        if not isinstance(result, Network):
            raise InvalidValueError(f"the prepare function must return a Network, not {result!r}")
        return result
