"""The controls that the workbench and the per-method widgets share, and the recipe they spell."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from magicgui.widgets import ComboBox, Widget
from napari.components import ViewerModel
from napari.layers import Image, Labels, Shapes
from psygnal import Signal

from ..core.catalogue import find_method
from ..core.errors import OptionError
from ..core.options import CHANNELS, CLEANUP_OPTIONS, COMMON_OPTIONS
from ..core.recipe import Recipe
from ..core.subject import MAX_WINDOW_AXES
from .fields import Field, as_text, field_for
from .messages import tooltip
from .pickers import LayerPicker, narrow

SLICE, VOLUME, WHOLE, CUSTOM = "Each slice", "Each volume", "Whole stack", "Custom"
_OUTPUTS = [("Labels", "labels"), ("Kept values", "values"), ("Threshold surface", "surface")]
_OWN_CONTROL = ("axes", "rgb", "channel")


def _combo(name: str, label: str, choices: Any, help_text: str) -> ComboBox:
    combo = ComboBox(name=name, label=label, choices=choices, tooltip=tooltip(help_text))
    narrow(combo.native)
    return combo


class Settings:
    """The image, the method's parameters and the common options. The owner lays them out."""

    changed = Signal()

    def __init__(self, viewer: ViewerModel, method: str) -> None:
        self.method = find_method(method)
        self._scope: str | None = None  # None follows the method
        self._custom_axes: tuple[int, ...] = ()
        self._fields_of: dict[str, dict[str, Field]] = {}
        self._busy = False

        self.image = LayerPicker(
            viewer, Image, name="image", label="Image", tooltip="The layer to threshold."
        )
        self.mask = LayerPicker(
            viewer,
            (Labels, Shapes),
            none="whole image",
            name="mask",
            label="Mask",
            tooltip=tooltip(
                "Only the pixels under these labels or shapes count; the others come out 0. "
                "A 2-D mask holds for every slice of a stack."
            ),
        )
        self.scope = _combo(
            "scope",
            "Scope",
            self._scopes,
            "What is analysed together: each 2-D slice, each 3-D volume, or the whole stack. "
            "For a local method, a volume means a 3-D window.",
        )
        self.channel = _combo(
            "channel",
            "Channel",
            self._channels,
            "The colour channel to threshold. Luma is the brightness (ITU-R 601).",
        )
        self.output = _combo(
            "output",
            "Output",
            _OUTPUTS,
            "Labels: the mask. Kept values: the image, with its background set to 0. "
            "Threshold surface: the threshold of each pixel.",
        )
        self.common = {
            option.name: self._field(option)
            for option in (*COMMON_OPTIONS, *CLEANUP_OPTIONS)
            if option.name not in _OWN_CONTROL
        }
        self.scope.changed.connect(self._on_scope)
        for control in (self.image, self.mask, self.channel):
            control.changed.connect(self.refresh)

    @property
    def parameters(self) -> dict[str, Field]:
        """The current method's fields. Each method keeps its values while another is tried."""
        if self.method.name not in self._fields_of:
            fields = {each.name: self._field(each) for each in self.method.parameters}
            self._fields_of[self.method.name] = fields
        return self._fields_of[self.method.name]

    def parameter_controls(self) -> list[Widget]:
        """Return the controls of the current method's parameters."""
        return [widget for field in self.parameters.values() for widget in field.widgets]

    def basic_controls(self) -> list[Widget]:
        """Return the controls that say which pixels are analysed, and which side is kept."""
        return [*self.common["foreground"].widgets, self.scope, self.channel, self.mask]

    def further_controls(self) -> list[Widget]:
        """Return the controls of the other common options, and of the clean-up."""
        fields = (field for name, field in self.common.items() if name != "foreground")
        return [widget for field in fields for widget in field.widgets]

    def common_options(self) -> dict[str, Any]:
        """Return the options that hold for any method."""
        options = {name: field.get() for name, field in self.common.items()}
        options |= {"axes": self._axes(), "channel": self.channel.value}
        return {name: value for name, value in options.items() if value is not None}

    def recipe(self) -> Recipe:
        """Return what the controls say, or raise an error that names the one at fault."""
        if self._scope == WHOLE != self._default_scope() and self._ndim > MAX_WINDOW_AXES:
            raise OptionError(
                f"{self.method.title} works on slices or volumes. Set Scope to one of those."
            )
        own = {name: field.get() for name, field in self.parameters.items()}
        return Recipe(self.method.name, own | self.common_options())

    def set_method(self, name: str, **values: Any) -> None:
        """Switch to another method, and set some of its parameters."""
        with self._one_change():
            self.method = find_method(name)
            for parameter, value in values.items():
                self.parameters[parameter].set(value)

    def load(self, recipe: Recipe) -> None:
        """Set every control from `recipe`."""
        with self._one_change():
            self.method = find_method(recipe.method)
            for name, field in (self.parameters | self.common).items():
                field.set(recipe.options.get(name))
            channel = recipe.options.get("channel")
            self.channel.value = channel if channel in self.channel.choices else None
            self._custom_axes, self._scope = recipe.options.get("axes", ()), None
            if self._custom_axes:
                named = {self._axes_of(scope): scope for scope in (WHOLE, VOLUME, SLICE)}
                self._scope = named.get(self._custom_axes, CUSTOM)
                if len(self._custom_axes) > self._ndim:
                    self._scope = CUSTOM

    def refresh(self) -> None:
        """Show the controls that suit the image and the method, and announce a change."""
        with self._one_change():
            pass

    @contextmanager
    def _one_change(self) -> Iterator[None]:
        if self._busy:
            yield
            return
        self._busy = True
        try:
            yield
            self._fit()
        finally:
            self._busy = False
        self.changed.emit()

    def _fit(self) -> None:
        for combo, offered in ((self.scope, self._scopes), (self.channel, self._channels)):
            if list(combo.choices) != [value for _, value in offered(combo)]:
                combo.reset_choices()
        self.scope.value = self._scope_in_force()
        if self._scope == CUSTOM:
            combo = self.scope.native
            combo.setItemText(combo.count() - 1, f"Axes {as_text(self._custom_axes)}")
        self.scope.visible = self._ndim > 2 or self._scope == CUSTOM
        self.channel.visible = len(self.channel.choices) > 1
        natural = f"Default ({self.method.foreground})"
        self.common["foreground"].widgets[0].native.setItemText(0, natural)
        for field in (self.parameters | self.common).values():
            field.fit(len(self._axes_of(self.scope.value)))

    def _field(self, parameter: Any) -> Field:
        field = field_for(parameter)
        for widget in field.widgets:
            widget.changed.connect(self.refresh)
        return field

    @property
    def _ndim(self) -> int:
        return 2 if self.image.value is None else self.image.value.ndim

    def _channels(self, _: object) -> list[tuple[str, int | None]]:
        layer = self.image.value
        count = layer.data.shape[-1] if layer is not None and layer.rgb else 0
        return [("Luma", None), *((CHANNELS[at].capitalize(), at) for at in range(count))]

    def _scopes(self, _: object) -> list[tuple[str, str]]:
        scopes = [SLICE, VOLUME, WHOLE] + [CUSTOM] * (self._scope == CUSTOM)
        return [(scope, scope) for scope in scopes]

    def _on_scope(self) -> None:
        if not self._busy:
            self._scope = self.scope.value
            self.refresh()

    def _default_scope(self) -> str:
        return WHOLE if self.method.engine.is_global else SLICE

    def _scope_in_force(self) -> str:
        return self._scope or self._default_scope()

    def _axes_of(self, scope: str) -> tuple[int, ...]:
        if scope == CUSTOM:
            return self._custom_axes
        return tuple(range(-min({SLICE: 2, VOLUME: 3}.get(scope, self._ndim), self._ndim), 0))

    def _axes(self) -> tuple[int, ...] | None:
        if self._scope is None:
            return None
        if self._scope == WHOLE == self._default_scope():
            return None  # so that the recipe suits a stack with any number of axes
        return self._axes_of(self._scope)
