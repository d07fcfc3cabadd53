"""Whether an island's units can match its load at all, wherever each of them sits."""

import math
from collections import Counter
from collections.abc import Iterator

from gridnorm.model.diagnosis.island import Island, active_range, highest, impedance_of, named
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import BASE_MVA

_TOLERANCE = 1e-8  # pu


class Balance:
    def __init__(self, island: Island) -> None:
        self.island, self.units = island, [unit for _, unit in island.units]
        self.total = island.total_needs()
        self.demand = sum(load.p for load in island.loads)
        # A DC line with both its ends here brings nothing in, and takes nothing out.
        ends = Counter(each.gridnorm_facts.dc_link for _, each in island.exchanges)
        self.inner_lines = {link for link, number in ends.items() if link and number == 2}
        outer = [x for _, x in island.exchanges if x.gridnorm_facts.dc_link not in self.inner_lines]
        self.leeway = sum(highest(each.capacity) for each in outer)
        self.capacity = sum(active_range(unit)[1] for unit in self.units) + self.leeway

    def findings(self) -> list[Finding]:
        return [*self._short_of_capacity(), *self._under_minimum(), *self._short_of_reactive()]

    @property
    def share_supplied(self) -> float:
        return max(self.capacity, 0) / self.demand if self.demand > max(self.capacity, 0) else 1.0

    def _short_of_capacity(self) -> Iterator[Finding]:
        is_proved = self.total.least_p - self.leeway / BASE_MVA > _TOLERANCE
        is_likely = self.total.least_p == -math.inf and self.demand > self.capacity
        if self.island.loads and (is_proved or is_likely):
            is_in_kw = self.demand > 100 * self.capacity > 0
            advice = "are the loads in kW?" if is_in_kw else "raise p_max, or shed load"
            above = f"{'' if is_proved else 'likely '}above its capacity of {self.capacity:g} MW"
            message = f"{self._the_load_is(above, 'p_max')}; {advice}"
            largest = max(self.island.loads, key=lambda load: abs(load.p))
            yield finding("island.short-of-capacity", "warning", message, largest)

    def _under_minimum(self) -> Iterator[Finding]:
        room = self.leeway / BASE_MVA + _TOLERANCE
        if not (self.units and -self.total.most_p > room):
            return
        total = self.total._replace(most_losses=self._most_losses())
        if total.surplus(total.plausible_losses) > room:
            self.units.sort(key=lambda unit: -active_range(unit)[0])
            least = sum(active_range(unit)[0] for unit in self.units) - self.leeway
            fault = self._the_load_is(f"under its minimum of {least:g} MW", "p_min")
            losses = f"losses {'can' if total.surplus() > room else 'are likely to'} take"
            message = f"{fault}, by more than {losses}; lower p_min, or switch a unit off"
            yield finding("island.under-minimum", "warning", message, self.units[0])

    def _short_of_reactive(self) -> Iterator[Finding]:
        """Reactances only add to the need."""
        if (loads := self.island.loads) and self.total.least_q > _TOLERANCE:
            demand = sum(load.q for load in loads)
            most = round(demand - BASE_MVA * self.total.least_q, 6) + 0.0
            supply = f"the {most:g} MVAr that units, shunts and charging can give at most"
            fault = f"the reactive load of {demand:g} MVAr on {self.island} is above {supply}"
            message = f"{fault}; raise a unit's reactive limit, or add a capacitor"
            largest = max(loads, key=lambda load: load.q)
            yield finding("island.short-of-reactive", "warning", message, largest)

    def _most_losses(self) -> float:
        """Ratings bound them. So does the reactive power to spare: x takes some as r takes any."""
        if self.inner_lines:
            return math.inf
        by_ratings = sum(map(self.island.most_losses, self.island.links.values()))
        lossy = (z for z in map(impedance_of, self.island.branches) if z.real > 0)
        ratios = [z.real / z.imag if z.imag > 0 else math.inf for z in lossy]
        return min(by_ratings, max(ratios, default=0) * max(-self.total.least_q, 0))

    def _the_load_is(self, fault: str, limit: str) -> str:
        outside = f", with {self.leeway:g} MW of exchanges" if self.leeway else ""
        added_up = f"the {limit} of {named('unit', self.units)}{outside}"
        return f"the load of {self.demand:g} MW on {self.island} is {fault} ({added_up})"
