"""What a reader of an audit has to know, though it is no finding."""

from collections.abc import Iterator
from typing import NamedTuple

from gridnorm.formats.common.narrowing import narrowed_units, narrowing_note
from gridnorm.model import Network
from gridnorm.model.support.display import count


class Advice(NamedTuple):
    """What a report tells its reader to type."""

    all: str
    repair: str
    solve: str
    feasibility: str

    @property
    def on_solving(self) -> str:
        first = f"{self.feasibility} asks whether an optimal power flow can solve"
        return f"{first}, and {self.solve} tries a load flow."


ON_THE_COMMAND_LINE = Advice("--all", "--convention repair", "--solve", "--feasibility")
IN_PYTHON = Advice("full=True", 'Config(convention="repair")', "try_load_flow", "feasibility")


def caveats(network: Network, advice: Advice) -> Iterator[str]:
    """A sentence for each such thing that holds for this network."""
    units = narrowed_units(network)
    if units:
        yield narrowing_note(units, advice.repair)

    configs = [entry.origin.config for entry in network.audit.corrections if entry.origin]
    earlier = [each for each in configs if each is None or each.without_envelope != network.config]
    if earlier and network.config:
        fault = f"This audit holds {count(len(earlier), 'correction')} of an earlier config"
        cause = "a second normalize goes on from the current values"
        yield f"{fault}, as {cause}. Normalize the first network for these settings alone."
