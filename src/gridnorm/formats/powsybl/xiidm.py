"""Saves an XIIDM copy in its source's version, and tells which extensions it lost."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple, Self

from gridnorm.formats.io.problems import file_error
from gridnorm.formats.powsybl.tables import powsybl_error
from gridnorm.model import Network
from gridnorm.model.support.display import first_few

_VERSION = re.compile(
    rb'/schema/iidm/(?:equipment/)?(\d+)_(\d+)"|^\{\s*"version"\s*:\s*"(\d+)\.(\d+)'
)
_EXTENSION = re.compile(rb'extension\s+id="([^"]*)"\s*>(.*?)</(?:[\w.-]+:)?extension>', re.DOTALL)
_TAG = re.compile(rb'<(/?)(?:[\w.-]+:)?([\w.-]+)(?:[^>"]|"[^"]*")*?(/?)>')
_NOT_IN_AN_ID = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Form(NamedTuple):
    """What pypowsybl forgets of an IIDM file once it has loaded it."""

    version: str | None = None
    extensions: frozenset[tuple[str, str]] = frozenset()  # each one's name, and its element's id

    @classmethod
    def of(cls, data: bytes) -> Self:
        version = None
        found = _VERSION.search(data[:20_000])
        if found:
            numbers = [group for group in found.groups() if group]
            version = b".".join(numbers).decode()

        extensions: set[tuple[str, str]] = set()
        for id, body in _EXTENSION.findall(data):
            extensions.update((name, id.decode()) for name in _outermost_tags(body))
        return cls(version, frozenset(extensions))


def _outermost_tags(xml: bytes) -> list[str]:
    names = []
    depth = 0
    for closes, name, is_empty in _TAG.findall(xml):
        if depth == 0:
            names.append(name.decode())
        if closes:
            depth -= 1
        elif not is_empty:
            depth += 1
    return names


def save(live: Any, path: Path, source: Form) -> list[str]:
    """Save the network, and give a note for each thing that the file lacks of its source."""
    notes = []
    try:
        version = {"iidm.export.xml.version": source.version} if source.version else {}
        live.save(path, "XIIDM", version)
    except powsybl_error() as error:
        live.save(path, "XIIDM")
        notes.append(f"the copy has the newest version, as {source.version} fails: {error}")

    lost: defaultdict[str, list[str]] = defaultdict(list)
    if source.extensions:
        for name, id in sorted(source.extensions - Form.of(path.read_bytes()).extensions):
            lost[name].append(repr(id))
    for name, ids in lost.items():
        notes.append(f"the extension {name} of {first_few(ids)}: pypowsybl drops it")
    return notes


def refuse_unwritable_ids(network: Network, path: Path) -> None:
    """Refuse an id that XML cannot hold, or that it would change as it does a tab."""
    for element in network:
        buses = [end.bus for end in element.terminals if end.bus]
        for text in (element.id, *buses):
            if _NOT_IN_AN_ID.search(text):
                fault = f"XIIDM cannot hold the control character in {text!r}"
                raise file_error(path, f"{element}: {fault}; give it another id")
