"""What is new in an audit, since an earlier one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gridnorm.model.audit.matching import beside_earlier, is_within, matches
from gridnorm.model.history.trail import Item, level_of
from gridnorm.model.support.display import count
from gridnorm.model.support.fields import finite, invalid_value


class Since(NamedTuple):
    """The numbers of entries that `Audit.since` leaves out."""

    known: int
    gone: int
    changed: int  # those of the known ones that have other numbers

    def __str__(self) -> str:
        text = f"{count(self.known, 'known entry')} left out, {self.gone:,} gone"
        if self.changed:
            text += f"; {self.changed:,} of the known with other numbers"
        return text


class News(NamedTuple):
    """The outcome of holding an audit against an earlier one."""

    entries: list[Item]  # the new ones, and every error
    shown: tuple[Item, ...]  # the same, with the earlier numbers beside those that moved too far
    gone: tuple[Item, ...]  # the earlier ones that have no match now
    since: Since


def whats_new(
    audit: Sequence[Item],
    earlier: Sequence[Item],
    tolerance: float | None,
    form: Callable[[Item], Item] = lambda entry: entry,
) -> News:
    """Sort the entries into new and known ones. They are compared as `form` gives them."""
    now = [form(entry) for entry in audit]
    old = [form(entry) for entry in earlier]
    pairs = matches(now, old, tolerance)

    entries = []
    shown = []
    changed = 0
    for place, entry in enumerate(audit):
        if place not in pairs:  # new
            entries.append(entry)
            shown.append(entry)
            continue

        twin = old[pairs[place]]
        if not is_within(now[place], twin, tolerance):  # its numbers moved too far
            entries.append(entry)
            shown.append(beside_earlier(entry, twin))
        elif level_of(entry) == "error":  # never left out
            entries.append(entry)
            shown.append(entry)
        elif not is_within(now[place], twin, 0):  # known, with other numbers
            changed += 1

    paired = set(pairs.values())
    gone = [entry for place, entry in enumerate(earlier) if place not in paired]
    since = Since(known=len(audit) - len(entries), gone=len(gone), changed=changed)
    return News(entries, tuple(shown), tuple(gone), since)


def check_since(audit_class: type, earlier: object, tolerance: float | None) -> None:
    """Raise unless these are fit to be the arguments of `Audit.since`."""
    if not isinstance(earlier, audit_class):
        expected = "given an Audit, such as network.audit"
        raise invalid_value(audit_class, "since", expected, earlier)
    if tolerance is not None and finite(tolerance, audit_class, "tolerance") < 0:
        expected = "a share of 0 or more, as 0.2 for 20%"
        raise invalid_value(audit_class, "tolerance", expected, tolerance)


def doubt_about(tolerance: float | None) -> str:
    """A warning on a tolerance that was likely meant as a percentage, or nothing."""
    if tolerance is None or not tolerance >= 1:
        return ""
    return f"a tolerance of {tolerance:g} accepts any growth, as it is a share: 20% is 0.2"
