"""The part of the configuration that describes the equipment: part types and arrays.

Each table of the TOML file is a frozen pydantic model that derives from `Section`, and each key is
a field of the same name. `docs/configuration.md` explains every key. The tables about the outside
world, such as `[mqtt]`, are in `cbm_adapters.settings`, which also reads the file.

| Table | Model | Module |
|---|---|---|
| `[parts.NAME]` | `Part`, with a `Parameter` for each quantity that drifts | `parts` |
| `[arrays.NAME]` | `Array`, with an `ArrayLevel` for each level | `arrays` |
| `[arrays.NAME.aperture]` | `Aperture` | `aperture` |
| all of them together | `Equipment` | `equipment` |

Loading a file validates each table by itself, and then `Equipment` checks that the tables fit
together. The other modules derive what the rest of the daemon needs from an `Array`:

- `Array.structure` is the model of levels and limits on which reliability is calculated.
- `layout` says which positions are fitted, and what their labels are.
- `as_built` gives the serial numbers and lots of the modules that were fitted first.
- `face` gives each channel's coordinates and amplitude, for the pattern and the map.
- `service_rates` says how long a replacement takes and what it costs.

The code that handles events only reads these objects. They never change after loading.
"""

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
