"""A recipe fitted to an image: a rule for each unit, and the arrays that the rules paint."""

from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from .catalogue import find_method
from .cleanup import Cleanup
from .engines.base import Request, Rule
from .errors import NoThresholdError
from .options import CLEANUP_OPTIONS
from .polarity import judge_foreground
from .progress import stage, warn
from .recipe import Recipe
from .stack import Box, Index, Patch, box_shape
from .subject import Subject
from .unit import Unit


def cleanup_of(recipe: Recipe) -> Cleanup:
    """Return the clean-up that a recipe asks for."""
    return Cleanup(**{p.name: recipe.options.get(p.name, p.default) for p in CLEANUP_OPTIONS})


class Analysis:
    """Fits on creation. `box`, over the analysed axes, limits what is painted afterward."""

    def __init__(self, subject: Subject, recipe: Recipe, box: Box = ()) -> None:
        self.subject, self.box, self.cleanup = subject, box, cleanup_of(recipe)
        method = find_method(recipe.method)
        foreground = recipe.options.get("foreground", method.foreground)
        if foreground == "auto" and not method.engine.judges_polarity:
            foreground = judge_foreground(subject)
        self.request = Request(method, dict(recipe.options), foreground, subject.offset)
        self.reach = method.engine.reach(self.request, subject.stack.unit_shape)
        fitted = subject.each_unit(self._fit, method.engine.needs_histogram)
        blank = Rule()
        self.rules: dict[Index, Rule] = {i: fitted.get(i, blank) for i in subject.stack.indices}
        self._reports: dict[Index, Any] | None = None
        if not fitted:
            warn("The image has fewer than two distinct values that count: all is background.")
        elif flat := len(self.rules) - len(fitted):
            warn(
                f"{flat} of the {len(self.rules)} parts analysed separately have fewer than two "
                "distinct values that count: they are all background."
            )

    def _fit(self, unit: Unit) -> Rule:
        try:
            return self.request.method.engine.fit(self.request, unit)
        except NoThresholdError as error:
            if not unit.index:
                raise
            raise NoThresholdError(f"At index {', '.join(map(str, unit.index))}: {error}") from None

    def labels(self) -> Any:
        """Return the labels, with the analysed axes last."""
        stack = self.subject.stack
        if not stack.grey.size:
            return np.zeros_like(stack.grey, np.uint8)
        painters = {index: rule.label for index, rule in self.rules.items()}
        if not self.cleanup:
            labels, self._reports = stack.paint(painters, self.reach, np.uint8, self.box)
            return labels
        with stage(0, 0.5):
            labels, self._reports = stack.paint(painters, self.reach, np.uint8)
        with stage(0.5, 1):
            tidiers = dict.fromkeys(painters, self.cleanup)
            return replace(stack, grey=labels).paint(tidiers, None, np.uint8, self.box)[0]

    def surface(self) -> Any:
        """Return each pixel's threshold, less the subject's offset, with the analysed axes last."""
        stack = self.subject.stack
        if not stack.grey.size:
            return np.zeros_like(stack.grey, np.float64)
        painters = {index: rule.surface for index, rule in self.rules.items()}
        return stack.paint(painters, self.reach, np.float64, self.box)[0]

    def reports(self) -> dict[Index, Any]:
        """Return what a whole-plane method noted in each unit. On a lazy image, this runs it."""
        if not self.request.method.whole_plane or not self.subject.stack.grey.size:
            return {}
        if self._reports is None:
            measures = {index: partial(_report, rule=rule) for index, rule in self.rules.items()}
            self._reports = self.subject.stack.reduce(measures, itemgetter(0), None)
        return {index: report for index, report in self._reports.items() if report}


def _report(patch: Patch, rule: Rule) -> Any:
    return rule.label(patch, np.empty(box_shape(patch.core), np.uint8)) or False
