"""What a reader of an audit has to know, though it is no finding."""

from collections.abc import Iterator

from gridnorm.formats.common.narrowing import narrowed_units, narrowing_note
from gridnorm.model.network import Network
from gridnorm.model.support.display import count


def caveats(network: Network) -> Iterator[str]:
    if units := narrowed_units(network):
        yield narrowing_note(units)
    earlier = [
        entry
        for entry in network.audit.corrections
        if network.config and entry.origin
        if not entry.origin.config or entry.origin.config.without_envelope != network.config
    ]
    if earlier:
        yield (
            f"This audit holds {count(len(earlier), 'correction')} of an earlier config, as a "
            "second normalize goes on from the current values. Normalize the first network for "
            "these settings alone."
        )
