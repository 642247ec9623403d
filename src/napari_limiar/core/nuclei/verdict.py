"""The statistics from which each pixel is judged again, beside the drafted nuclei."""

from collections.abc import Iterator

import numpy as np

from ..kernels.nuclei import Floats, derivatives
from .draft import DraftStatistics
from .windows import Tile, average, blur, highest, lowest, resized, weighted_mean, widened


class VerdictStatistics:
    """Describes each pixel by the draft around it, and by the finest detail of the image.

    `odds` holds two stacks of drafted log-odds: of a nucleus, and of its core.
    """

    def __init__(self, draft: DraftStatistics, odds: Floats) -> None:
        self.draft, self.odds = draft, odds
        self.view, self.shape = draft.scene.verdict, draft.scene.verdict.signal.shape
        self.nucleus, self.core = 0.5 + 0.5 * np.tanh(odds / 2)
        counted = draft.scene.counted
        nucleus, core = self.nucleus * counted, self.core * counted
        self.field = np.array(
            [
                self.view.unit,
                average(draft.fine, core),
                average(draft.fine, nucleus * (1 - nucleus)),
                average(nucleus, nucleus),
                average(core, nucleus),
                np.log(average(nucleus, counted) + 1e-3) / 3,
                np.log(average(draft.texture, counted & (nucleus < 0.02)) + 0.003) / 2,
            ],
            np.float32,
        )
        self.context = [list(self._context(z)) for z in range(self.shape[0])]

    def of_tile(self, z: int, tile: Tile) -> list[Floats]:
        """Return each statistic that varies from pixel to pixel."""
        unit = self.view.unit
        wide, inner = widened(tile, 12)
        signal = self.view.signal[z][wide].copy()
        context = [resized(rough, self.shape[1:], tile) for rough in self.context[z]]
        inside, outside, wide_inside, wide_outside = context[:4]
        fine, soft = blur(signal, 0.8 * unit), blur(signal, 1.6 * unit)
        gain, level = 1 / (np.abs(inside - outside) + 0.03), fine[inner]
        found = [*context, level, 2 * (level - outside) * gain]
        found.append(2 * (level - wide_outside) / (np.abs(wide_inside - wide_outside) + 0.03))
        for near in (signal, soft, lowest(fine, 2 * unit), highest(fine, 2 * unit)):
            found.append((near[inner] - level) * gain * 4)
        for mean in (fine, soft):
            found.extend(derivatives(mean)[2:, *inner] * (gain * (6 * unit)))
        return found

    def _context(self, z: int) -> Iterator[Floats]:
        unit, fine = self.draft.scene.draft.unit, self.draft.fine[z]
        nucleus, core = self.nucleus[z], self.core[z]
        for sigma in (3 * unit, 8 * unit):
            yield weighted_mean(fine, core, sigma)
            yield weighted_mean(fine, (1 - nucleus) ** 2, sigma)
        yield from self.odds[:, z] / 2
        for sigma in (1.5 * unit, 3 * unit, 7 * unit):
            yield from (3 * blur(nucleus, sigma), 3 * blur(core, sigma))
        peaks = blur(self.odds[1, z], unit) / 2
        yield from (highest(peaks, 4 * unit), highest(peaks, 9 * unit))
        yield from derivatives(blur(nucleus, 2 * unit))[3:] * (20 * unit**2)
