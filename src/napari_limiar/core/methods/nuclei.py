"""The automatic method for nuclei. Its stages are in `core.nuclei`."""

from typing import Any

from numpy.typing import NDArray

from ..engines.pipeline import Outcome, Plane, pipeline_method
from ..nuclei.blobs import find_blobs
from ..nuclei.levels import Valid, standardised
from ..nuclei.networks import fitted_networks
from ..nuclei.pipeline import find_nuclei
from ..parameters import Real


def _as_stack(plane: Plane) -> tuple[NDArray[Any], Valid]:
    lead = (None,) * (3 - plane.values.ndim)
    return plane.values[lead], None if plane.valid is None else plane.valid[lead]


def _side_of_nuclei(plane: Plane) -> str:
    values, valid = _as_stack(plane)
    return "bright" if find_blobs(standardised(values, valid), valid).are_bright() else "dark"


@pipeline_method(
    title="Nuclei",
    family="automatic",
    natural="bright",
    judge=_side_of_nuclei,
    source="This project; fitted on 129 fields of BBBC038 and on simulated ones.",
    use="Nuclei or other rounded objects, in fluorescence, stained tissue or bright field, in "
    "planes or volumes. Dim ones may lie beside bright ones, on an uneven background.",
    fails="Where large, textured nuclei fill the field, it underestimates their size: give size. "
    "Bright debris is kept. Fibres, membranes and text are not nuclei.",
    parameters=(
        Real("sensitivity", 0.5, "Higher finds fainter nuclei, and draws them larger.", 0, 1),
        Real("size", None, "Diameter of a nucleus in pixels. Unset, it is estimated.", 2, 2000),
    ),
)
def nuclei(plane: Plane, sensitivity: float, size: float | None) -> Outcome:
    """Cell nuclei, bright or dark, with nothing to tune.

    Find polarity and diameter from the blobs that stand out of the noise. Scale the image to
    that diameter and level its background. Draft the nuclei from window statistics with a small
    fitted network, judge the doubtful pixels again beside the draft, and keep the regions that
    have a core.
    """
    mask, estimates = find_nuclei(*_as_stack(plane), fitted_networks(), sensitivity, size)
    return Outcome(mask.reshape(plane.values.shape), estimates)
