"""Everything that decides what a batch writes for a file."""

import json
from dataclasses import dataclass
from typing import Any, Literal

from ...core.errors import OptionError
from ...core.recipe import Recipe
from ..writing import check_format


@dataclass(frozen=True)
class Settings:
    """A recipe and the form of its outputs. With no `format`, each file gets one that suits it."""

    recipe: Recipe
    format: str | None = None
    ink: bool = False
    objects: Literal["connected", "split"] | None = None

    def __post_init__(self) -> None:
        check_format(self.format, self.ink)
        if self.ink and self.objects:
            raise OptionError("Numbered objects cannot be written as black ink on white.")

    def described(self) -> dict[str, Any]:
        """Return plain values, which are equal for settings that ask for the same."""
        recipe = json.loads(self.recipe.to_json())
        return {
            "method": recipe["method"],
            **{f"option {name}": value for name, value in recipe["options"].items()},
            "format": self.format,
            "ink": self.ink,
            "objects": self.objects,
        }

    def differences(self, earlier: dict[str, Any]) -> list[str]:
        """Say what has changed since `earlier` was described."""
        now = self.described()
        return [
            f"{name} was {_shown(earlier.get(name))} and is now {_shown(now.get(name))}"
            for name in earlier | now
            if earlier.get(name) != now.get(name)
        ]


def _shown(value: object) -> str:
    return "unset" if value is None else str(value)
