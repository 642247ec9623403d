"""Layout pieces that keep forms compact and aligned in a narrow dock."""

from collections.abc import Sequence

from magicgui.widgets import Container, PushButton, Widget
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QLabel, QScrollArea, QVBoxLayout, QWidget

_SPACING = 4
_LABEL_CHARACTERS = 13


def label_width(label: QLabel) -> int:
    """Return the width of the label column."""
    return label.fontMetrics().horizontalAdvance("n" * _LABEL_CHARACTERS)


def align(container: Container) -> None:
    """Give the labels the width that they have in every other form."""
    container.native.layout().setSpacing(_SPACING)
    for label in container.native.findChildren(QLabel):
        label.setMinimumWidth(label_width(label))
        label.parentWidget().layout().setSpacing(_SPACING)


def form(widgets: Sequence[Widget]) -> Container:
    """Return the controls in labelled rows, with no margin."""
    container = Container(widgets=widgets)
    container.margins = (0, 0, 0, 0)
    align(container)
    return container


def fold(title: str, widgets: Sequence[Widget]) -> Container:
    """Return a heading that unfolds the controls when it is clicked."""
    heading, body = PushButton(name="heading"), form(widgets)
    body.name = "body"
    heading.native.setCheckable(True)
    heading.native.setStyleSheet("text-align: left; background: transparent; padding-left: 0;")

    def show(unfolded: bool) -> None:
        heading.text = f"{'▾' if unfolded else '▸'} {title}"
        body.visible = unfolded

    heading.native.toggled.connect(show)
    container = Container(widgets=[heading, body], labels=False)
    container.margins = (0, 0, 0, 0)
    container.native.layout().setSpacing(_SPACING)
    show(False)
    return container


def row(*widgets: QWidget | Widget | None) -> QWidget:
    """Return the widgets side by side. None stands for the space that is left."""
    return _boxed(QHBoxLayout(), widgets)


def column(*widgets: QWidget | Widget | None) -> QWidget:
    """Return the widgets one above another. None stands for the space that is left."""
    return _boxed(QVBoxLayout(), widgets)


def _boxed(
    layout: QHBoxLayout | QVBoxLayout, widgets: Sequence[QWidget | Widget | None]
) -> QWidget:
    box = QWidget()
    box.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(_SPACING)
    for widget in widgets:
        if widget is None:
            layout.addStretch(1)
        else:
            layout.addWidget(widget.native if isinstance(widget, Widget) else widget)
    return box


def scrolling(content: QWidget) -> QScrollArea:
    """Return `content` in an area that scrolls up and down when the dock is short."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    content.setContentsMargins(4, 4, 4, 4)
    area.setWidget(content)
    return area
