"""The other kinds of element. Only a Battery has rules."""

from gridnorm.model.equipment.battery import Battery as Battery
from gridnorm.model.equipment.exchange import Exchange as Exchange
from gridnorm.model.equipment.load import Load as Load
from gridnorm.model.equipment.shunt import Shunt as Shunt
from gridnorm.model.equipment.switch import Switch as Switch
