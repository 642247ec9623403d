"""The workbench's histogram: shaded classes, a criterion's curve, and lines to drag."""

from typing import Any

import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QColor

from ..layers.chart import Chart
from ..layers.colours import PREVIEW_COLOURS

_HEIGHT = 120
_CURVE_COLOURS = {"dark": "#6ec6ff", "light": "#0b62a4"}


class HistogramPlot(pg.PlotWidget):
    """Draws a `Chart`. `dragged` gives all the thresholds while the user moves one of them."""

    dragged = Signal(tuple)

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.chart: Chart | None = None
        self.lines: list[pg.InfiniteLine] = []
        self.bars: list[pg.PlotCurveItem] = []
        self.curve = pg.PlotCurveItem(antialias=True, connect="finite")
        self.curve.setZValue(5)
        self._log = False
        self._ink, self._plain = QColor(), QColor()
        self.setFixedHeight(_HEIGHT)
        self.setMinimumWidth(100)
        self.setStyleSheet("border: none; padding: 0;")
        plot = self.getPlotItem()
        plot.addItem(self.curve)
        plot.hideAxis("left")
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.setYRange(0, 1.04, padding=0)
        plot.getAxis("bottom").setStyle(maxTickLevel=1, tickLength=3)

    def set_theme(self, name: str) -> None:
        """Take the colours of a napari theme."""
        theme = get_theme(name)
        background = QColor(theme.background.as_hex(format="long"))
        self._ink = QColor(theme.text.as_hex(format="long"))
        self._plain = QColor(theme.secondary.as_hex(format="long"))
        self.setBackground(background)
        axis = self.getPlotItem().getAxis("bottom")
        axis.setPen(self._plain)
        axis.setTextPen(self._ink)
        self.curve_colour = _CURVE_COLOURS["dark" if background.lightness() < 128 else "light"]
        self.curve.setPen(pg.mkPen(self.curve_colour, width=1.5))
        self.show_chart(self.chart)

    def set_log(self, log: bool) -> None:
        """Draw the counts on a logarithmic scale, or a linear one."""
        self._log = log
        self.show_chart(self.chart)

    def show_chart(self, chart: Chart | None) -> None:
        """Draw `chart`, or nothing."""
        is_dragging = any(line.moving for line in self.lines)
        if is_dragging and (chart is None or len(chart.thresholds) != len(self.lines)):
            return  # the line must stay under the user's hand
        self.chart = chart
        self._draw_bars()
        self.curve.setData(*(chart.curve if chart and chart.curve else ([], [])))
        self.getPlotItem().getAxis("bottom").setStyle(showValues=chart is not None)
        if not is_dragging:
            self._draw_lines()
            if chart is not None:
                self.getPlotItem().setXRange(*chart.span, padding=0.03)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # scroll the dock

    def _draw_bars(self) -> None:
        shaded = self.chart.classes() if self.chart else []
        self._keep(self.bars, len(shaded), pg.PlotCurveItem)
        for bars, (label, edges) in zip(self.bars, shaded, strict=True):
            assert self.chart is not None
            colour = QColor(PREVIEW_COLOURS[label - 1]) if label else self._plain
            heights = self.chart.heights(self._log)
            bars.setData(edges, heights, stepMode="center", fillLevel=0, brush=colour, pen=None)

    def _draw_lines(self) -> None:
        thresholds = self.chart.thresholds if self.chart else ()
        self._keep(self.lines, len(thresholds), self._new_line)
        for line, threshold in zip(self.lines, thresholds, strict=True):
            assert self.chart is not None
            line.setBounds(self.chart.span)
            line.setValue(threshold)
            line.setPen(pg.mkPen(self._ink, width=2))
            line.setHoverPen(pg.mkPen(self._ink, width=4))

    def _keep(self, items: list[Any], count: int, make: Any) -> None:
        while len(items) > count:
            self.getPlotItem().removeItem(items.pop())
        while len(items) < count:
            items.append(make())
            self.getPlotItem().addItem(items[-1])

    def _new_line(self) -> pg.InfiniteLine:
        line = pg.InfiniteLine(movable=True)
        line.setZValue(10)
        line.addMarker("v", position=1, size=9)
        line.setCursor(Qt.CursorShape.SizeHorCursor)
        line.sigDragged.connect(self._on_drag)
        return line

    def _on_drag(self, moved: pg.InfiniteLine) -> None:
        if self.chart is not None:
            values = {
                self.chart.snapped(line.value()) if line is moved else float(line.value())
                for line in self.lines
            }
            if len(values) == len(self.lines):  # a line that passes another merges no classes
                self.dragged.emit(tuple(sorted(values)))
