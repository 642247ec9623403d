"""Fit the two networks of the `document` method.

    python -m scripts.fit_document DATA [--folds FOLDER]

It rewrites the packaged networks. FOLDER also gets one fit without each collection, which
`benchmarks.document_robustness` scores on the pages that it left out.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.degradations import read_pages
from napari_limiar.core import document
from napari_limiar.core.document.ink import BLOCK, describe_context, doubtful_pixels, survey_ink
from napari_limiar.core.document.network import FITTED_FILE, Network, Networks, network_inputs
from napari_limiar.core.document.paper import survey_paper
from napari_limiar.core.document.passes import draft_ink
from napari_limiar.core.document.pipeline import scale_page
from napari_limiar.core.document.scale import resample, working_width
from napari_limiar.core.document.statistics import describe_pixels
from napari_limiar.core.document.windows import CELL, tiles
from napari_limiar.core.kernels.document import darkest_of_blocks
from scripts.document_examples import examples_from
from scripts.perceptron import fit_perceptron

PIXELS_PER_EXAMPLE = 2600
DRAFT = {"hidden": (48, 16), "steps": 30_000}
VERDICT = {"hidden": (56, 24), "steps": 60_000}


def prepared(example):
    """Return the example's page, and its truth on the same grid."""
    scaled = scale_page(np.float32(example.grey))
    page, shape = (
        survey_paper(scaled.grey, None, working_width(scaled.original_width)),
        scaled.grey.shape,
    )
    truth = np.clip(resample(example.truth / np.float32(255), shape), 0, 1)
    return page, np.pad(truth, [(0, -side % CELL) for side in shape], mode="edge")


def sample_pixels(example, truth, interest, describe, rng):
    """Draw pixels in proportion to `interest`; return their statistics, truths and weights.

    The weights undo the preference. They also follow the mean F-measure, in which a wrong
    pixel costs more on a page with little ink.
    """
    wanted = PIXELS_PER_EXAMPLE * example.weight
    ink = truth.sum() + 0.02 * truth.size
    odds = np.minimum(interest * (wanted / max(interest.sum(), 0.03 * ink)), 1)
    drawn = rng.random(truth.shape, np.float32) < odds
    for region in tiles(truth.shape):
        at = tuple(index.copy() for index in np.nonzero(drawn[region]))
        if at[0].size:
            statistics = network_inputs(describe(region, *at)).T.astype(np.float16, order="C")
            yield statistics, truth[region][at], example.weight / ink / odds[region][at]


def draft_samples(example, page, truth, rng):
    dark = np.clip(page.depth, 0, 1).repeat(CELL, 0).repeat(CELL, 1)
    looked_at = np.zeros(truth.shape, bool)
    looked_at[darkest_of_blocks(page.grey)] = True
    interest = looked_at * (0.1 + np.maximum(dark, truth))
    return sample_pixels(example, truth, interest, lambda *at: describe_pixels(page, *at), rng)


def verdict_samples(example, page, truth, network, rng):
    ink = survey_ink(page, draft_ink(page, network))
    doubtful = np.zeros(truth.shape, bool)
    for region in tiles(truth.shape):
        doubtful[region][doubtful_pixels(ink, region)] = True
    drafted = ink.draft.repeat(BLOCK, 0).repeat(BLOCK, 1)
    interest = doubtful * (0.4 + np.abs(drafted - truth))

    def describe(*at):
        return describe_pixels(page, *at) + describe_context(page, ink, *at)

    return sample_pixels(example, truth, interest, describe, rng)


def fit_network(samples, left_out, settings):
    kept = (sample for collection, sample in samples if collection != left_out)
    inputs, truths, weights = (np.concatenate(column) for column in zip(*kept, strict=True))
    weights = np.minimum(weights, 15 * weights.mean())  # a few would otherwise jolt the fit
    return Network(fit_perceptron(inputs, truths, weights, **settings))


def fit_networks(examples, left_out):
    """Yield both networks for each collection in `left_out` (None for none), fitted without it.

    The second network learns from drafts by a first one that never saw the page, because that
    is what it meets in use.
    """
    rng = np.random.default_rng(0)
    samples = [
        (example.collection, sample)
        for example in examples
        for sample in draft_samples(example, *prepared(example), rng)
    ]
    collections = {example.collection for example in examples}
    drafts = {name: fit_network(samples, name, DRAFT) for name in {None, *collections}}
    samples = [
        (example.collection, sample)
        for example in examples
        for sample in verdict_samples(example, *prepared(example), drafts[example.collection], rng)
    ]
    for name in left_out:
        yield name, Networks(drafts[name], fit_network(samples, name, VERDICT))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="holds documents/NAME.png and NAME.truth.png")
    parser.add_argument("--folds", type=Path, help="where to write the cross-validation fits")
    arguments = parser.parse_args()
    examples = [example for page in read_pages(arguments.data) for example in examples_from(*page)]
    paths = {None: Path(document.__file__).with_name(FITTED_FILE)}
    if arguments.folds:
        arguments.folds.mkdir(parents=True, exist_ok=True)
        paths |= {at.collection: arguments.folds / f"{at.collection}.npz" for at in examples}
    for name, networks in fit_networks(examples, paths):
        np.savez(paths[name], **networks.arrays())
        print(f"Wrote {paths[name]}", flush=True)


if __name__ == "__main__":
    main()
