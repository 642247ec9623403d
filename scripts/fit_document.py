"""Fit the two networks of the `document` method.

    python -m scripts.fit_document DATA                 # rewrites the packaged networks
    python -m scripts.fit_document DATA --folds FOLDER  # one fit without each collection

`benchmarks.document_robustness` scores the fits in FOLDER on the pages that each never saw.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.degradations import read_pages
from napari_limiar.core import document
from napari_limiar.core.document.network import FITTED_FILE, Network, Networks, squashed
from napari_limiar.core.document.passes import draft_ink
from napari_limiar.core.document.pipeline import prepare_page
from napari_limiar.core.document.scale import resample
from napari_limiar.core.document.statistics import (
    DRAFT_STEP,
    describe_context,
    describe_pixels,
    doubtful_pixels,
    survey_ink,
)
from napari_limiar.core.document.windows import CELL, tiles
from scripts.document_examples import examples_from
from scripts.perceptron import fit_perceptron

PIXELS_PER_EXAMPLE = 2000
DRAFT = {"hidden": (48, 24), "steps": 25_000}
VERDICT = {"hidden": (64, 32), "steps": 40_000}


def prepared(example):
    """Return the example's page, and its truth on the same grid."""
    page, shape, _ = prepare_page(np.float32(example.grey))
    truth = np.clip(resample(example.truth / np.float32(255), shape), 0, 1)
    return page, np.pad(truth, [(0, -side % CELL) for side in shape], mode="edge")


def sample_pixels(example, truth, interest, describe, rng):
    """Draw pixels in proportion to `interest`; return their statistics, truths and weights.

    The weights undo the preference. They also follow the mean F-measure, in which a wrong
    pixel costs more on a page with little ink.
    """
    wanted = PIXELS_PER_EXAMPLE * example.weight
    ink = truth.sum() + 0.02 * truth.size
    odds = np.minimum(interest * (wanted / max(interest.sum(), 0.1 * ink)), 1)
    drawn = rng.random(truth.shape, np.float32) < odds
    for region in tiles(truth.shape):
        at = tuple(index.copy() for index in np.nonzero(drawn[region]))
        if at[0].size:
            statistics = squashed(describe(region, *at)).T.astype(np.float16, order="C")
            yield statistics, truth[region][at], example.weight / ink / odds[region][at]


def draft_samples(example, page, truth, rng):
    dark = np.clip(page.depth, 0, 1).repeat(CELL, 0).repeat(CELL, 1)
    interest = 0.08 + np.maximum(dark, truth)
    return sample_pixels(example, truth, interest, lambda *at: describe_pixels(page, *at), rng)


def verdict_samples(example, page, truth, network, rng):
    ink = survey_ink(page, draft_ink(page, network))
    doubtful = np.zeros(truth.shape, bool)
    for region in tiles(truth.shape):
        doubtful[region][doubtful_pixels(ink, region)] = True
    drafted = ink.draft.repeat(DRAFT_STEP, 0).repeat(DRAFT_STEP, 1)
    interest = doubtful * (0.15 + np.abs(drafted - truth) + drafted * (1 - drafted))

    def describe(*at):
        return np.concatenate([describe_pixels(page, *at), describe_context(page, ink, *at)])

    return sample_pixels(example, truth, interest, describe, rng)


def fit_network(samples, settings):
    columns = (np.concatenate(column) for column in zip(*samples, strict=True))
    return Network(fit_perceptron(*columns, **settings))


def fit_networks(examples, left_out):
    """Return both networks for each collection in `left_out`, fitted without it."""
    rng = np.random.default_rng(0)
    samples = [
        (example.collection, sample)
        for example in examples
        for sample in draft_samples(example, *prepared(example), rng)
    ]
    for name in left_out:
        draft = fit_network([sample for source, sample in samples if source != name], DRAFT)
        rng = np.random.default_rng(1)
        doubtful = [
            sample
            for example in examples
            if example.collection != name
            for sample in verdict_samples(example, *prepared(example), draft, rng)
        ]
        yield name, Networks(draft, fit_network(doubtful, VERDICT))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="holds documents/NAME.png and NAME.truth.png")
    parser.add_argument("--folds", type=Path, help="write cross-validation fits here instead")
    arguments = parser.parse_args()
    examples = [example for page in read_pages(arguments.data) for example in examples_from(*page)]
    if not examples:
        parser.error(f"{arguments.data / 'documents'} holds no page with a truth.")
    if arguments.folds:
        arguments.folds.mkdir(parents=True, exist_ok=True)
        collections = sorted({example.collection for example in examples})
        paths = {name: arguments.folds / f"{name}.npz" for name in collections}
    else:
        paths = {None: Path(document.__file__).with_name(FITTED_FILE)}
    for name, networks in fit_networks(examples, paths):
        np.savez(paths[name], **networks.arrays())
        print(f"Wrote {paths[name]}", flush=True)


if __name__ == "__main__":
    main()
