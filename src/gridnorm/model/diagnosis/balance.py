"""Whether an island's units can match its load at all, wherever each of them sits."""

import math
from collections import Counter
from collections.abc import Iterator

from gridnorm.model.diagnosis.island import Island, active_range, highest, impedance_of, named
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.parts import BASE_MVA

_TOLERANCE = 1e-8  # pu


class Balance:
    """The load of an island beside what its units can give, in MW unless it says otherwise."""

    def __init__(self, island: Island) -> None:
        self.island = island
        self.units = [unit for _, unit in island.units]
        self.total = island.total_needs()  # per unit
        self.demand = sum(load.p for load in island.loads)

        # A DC line with both its ends here brings nothing in, and takes nothing out.
        exchanges = [each for _, each in island.exchanges]
        ends = Counter(each.gridnorm_facts.dc_link for each in exchanges)
        self.inner_lines = {link for link, number in ends.items() if link and number == 2}
        outer = [each for each in exchanges if each.gridnorm_facts.dc_link not in self.inner_lines]

        self.leeway = sum(highest(each.capacity) for each in outer)
        self.capacity = sum(active_range(unit).most for unit in self.units) + self.leeway

    def findings(self) -> list[Finding]:
        return [*self._short_of_capacity(), *self._under_minimum(), *self._short_of_reactive()]

    @property
    def share_supplied(self) -> float:
        """The share of the load that the units can cover, from 0 to 1."""
        capacity = max(self.capacity, 0)
        return capacity / self.demand if self.demand > capacity else 1.0

    def _short_of_capacity(self) -> Iterator[Finding]:
        is_proved = self.total.least_p - self.leeway / BASE_MVA > _TOLERANCE
        is_likely = self.total.least_p == -math.inf and self.demand > self.capacity
        if not self.island.loads or not (is_proved or is_likely):
            return

        above = "above" if is_proved else "likely above"
        fault = self._the_load_is(f"{above} its capacity of {self.capacity:g} MW", "p_max")
        is_in_kw = self.demand > 100 * self.capacity > 0
        advice = "are the loads in kW?" if is_in_kw else "raise p_max, or shed load"
        largest = max(self.island.loads, key=lambda load: abs(load.p))
        yield finding("island.short-of-capacity", "warning", f"{fault}; {advice}", largest)

    def _under_minimum(self) -> Iterator[Finding]:
        room = self.leeway / BASE_MVA + _TOLERANCE
        has_surplus = -self.total.most_p > room
        if not self.units or not has_surplus:
            return

        total = self.total._replace(most_losses=self._most_losses())
        if total.surplus(total.plausible_losses) > room:
            self.units.sort(key=lambda unit: -active_range(unit).least)
            least = sum(active_range(unit).least for unit in self.units) - self.leeway
            fault = self._the_load_is(f"under its minimum of {least:g} MW", "p_min")
            losses = "losses can take" if total.surplus() > room else "losses are likely to take"
            message = f"{fault}, by more than {losses}; lower p_min, or switch a unit off"
            yield finding("island.under-minimum", "warning", message, self.units[0])

    def _short_of_reactive(self) -> Iterator[Finding]:
        """Find more reactive load than there is supply. Reactances only add to the need."""
        loads = self.island.loads
        if loads and self.total.least_q > _TOLERANCE:
            demand = sum(load.q for load in loads)
            most = round(demand - BASE_MVA * self.total.least_q, 6) + 0.0  # + 0.0: no "-0"
            supply = f"the {most:g} MVAr that units, shunts and charging can give at most"
            fault = f"the reactive load of {demand:g} MVAr on {self.island} is above {supply}"
            message = f"{fault}; raise a unit's reactive limit, or add a capacitor"
            largest = max(loads, key=lambda load: load.q)
            yield finding("island.short-of-reactive", "warning", message, largest)

    def _most_losses(self) -> float:
        """The most that the branches can lose, per unit.

        Ratings bound that. So does the reactive power to spare, as x takes some when r takes any.
        """
        if self.inner_lines:
            return math.inf
        by_ratings = sum(map(self.island.most_losses, self.island.links.values()))

        highest_r_to_x = 0.0
        for z in map(impedance_of, self.island.branches):
            if z.real > 0:
                r_to_x = z.real / z.imag if z.imag > 0 else math.inf
                highest_r_to_x = max(highest_r_to_x, r_to_x)
        spare_q = max(-self.total.least_q, 0)
        return min(by_ratings, highest_r_to_x * spare_q)

    def _the_load_is(self, fault: str, limit: str) -> str:
        added_up = f"the {limit} of {named('unit', self.units)}"
        if self.leeway:
            added_up += f", with {self.leeway:g} MW of exchanges"
        return f"the load of {self.demand:g} MW on {self.island} is {fault} ({added_up})"
