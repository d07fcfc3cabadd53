"""What the two stations of one of PowSyBl's HVDC lines inject, from its set point."""

import math

from gridnorm.model import Element
from gridnorm.model.parts import Terminal


def buses_in_use(others: list[Element]) -> set[Terminal]:
    """The ends of these elements that are connected.

    To PowSyBl, a line is dead if one of its stations has nothing but stations on its bus.
    """
    return {end for element in others for end in element.terminals if end.connected}


def converter_power(
    mode: str, target: float, loss_percents: tuple[float, float], ohms: float, kv: float
) -> tuple[float, float]:
    """The MW at station 1 and at station 2. The target is what the rectifier draws."""
    is_forward = mode.startswith("SIDE_1_RECTIFIER")
    rectifier_loss, inverter_loss = loss_percents if is_forward else loss_percents[::-1]
    sent = target * (1 - rectifier_loss / 100)
    line_loss = ohms * (sent / kv) ** 2
    delivered = (sent - line_loss) * (1 - inverter_loss / 100)
    return (-target, delivered) if is_forward else (delivered, -target)


def commutation_q(p: float, power_factor: float) -> float:
    """The MVAr of a line-commutated station, which draws them whichever way p flows."""
    return -abs(p * math.tan(math.acos(power_factor)))
