"""Finds the names that staff read in place of the configuration's keys.

For example, the part type `power_supply` may have the `display_name` "Блок живлення". A display
name is one text for all languages, or a table with a text for each.
"""

from dataclasses import dataclass

from cbm_daemon.config import Array, DisplayNames, Equipment


@dataclass(frozen=True)
class Names:
    """The display names in one language.

    Each method returns the name that it was given if there is no display name for it in this
    language, or if the thing is no longer in the configuration.
    """

    language: str
    equipment: Equipment | None = None

    def array(self, name: str) -> str:
        config = self.array_config(name)
        return self._choose(config.display_name if config else None) or name

    def part(self, name: str) -> str:
        part = self.equipment.parts.get(name) if self.equipment else None
        return self._choose(part.display_name if part else None) or name

    def mode(self, name: str) -> str:
        modes = self.equipment.modes if self.equipment else {}
        alike = (mode for key, mode in modes.items() if key.casefold() == name.casefold())
        return self._choose(*(mode.display_name for mode in alike)) or name

    def level(self, name: str, array: str | None = None) -> str:
        """Returns a level's display name in `array`.

        Two arrays may display the same level differently. Without `array`, the first display name
        that any array gives the level is used.
        """
        arrays = list(self.equipment.arrays.values()) if self.equipment else []
        if array is not None and (config := self.array_config(array)):
            arrays = [config]
        levels = (level for config in arrays for level in config.levels if level.name == name)
        return self._choose(*(level.display_name for level in levels)) or name

    def parameter(self, name: str, part: str | None = None) -> str:
        parts = self.equipment.parts if self.equipment else {}
        owners = [parts[part]] if part in parts else parts.values()
        found = (owner.parameters[name] for owner in owners if name in owner.parameters)
        return self._choose(*(parameter.display_name for parameter in found)) or name

    def array_config(self, name: str) -> Array | None:
        """Returns the configuration of the array that has, or formerly had, this name."""
        if self.equipment is None or name not in self.equipment.current_names:
            return None
        return self.equipment.arrays[self.equipment.current_names[name]]

    def _choose(self, *candidates: DisplayNames | None) -> str | None:
        for candidate in candidates:
            if isinstance(candidate, str):
                return candidate
            for language, text in (candidate or {}).items():
                if language == self.language:
                    return text
        return None
