"""The part of the configuration that describes the equipment: part types and arrays."""

from cbm_daemon.config.arrays import Array, ArrayLevel, Service, StrategyName
from cbm_daemon.config.equipment import Equipment, Mode
from cbm_daemon.config.parts import Parameter, Part
from cbm_daemon.config.section import (
    MAX_ARRAYS,
    MAX_HOURS,
    MAX_UNITS,
    Amount,
    Count,
    DisplayNames,
    Duration,
    Hours,
    Name,
    Probability,
    Section,
)
from cbm_daemon.config.service_rates import ServiceRates

__all__ = [
    "MAX_ARRAYS",
    "MAX_HOURS",
    "MAX_UNITS",
    "Amount",
    "Array",
    "ArrayLevel",
    "Count",
    "DisplayNames",
    "Duration",
    "Equipment",
    "Hours",
    "Mode",
    "Name",
    "Parameter",
    "Part",
    "Probability",
    "Section",
    "Service",
    "ServiceRates",
    "StrategyName",
]
