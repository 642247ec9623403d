"""The one verb."""

from typing import Any

from .analysis import Analysis, cleanup_of
from .catalogue import find_method, methods
from .engines.base import Request
from .progress import stage
from .recipe import Recipe, as_recipe
from .result import Result
from .source import read
from .subject import Subject, analysed_axes

__all__ = ["methods", "threshold"]


def threshold(
    image: Any, method: str | Recipe = "otsu", *, mask: Any = None, **options: Any
) -> Result:
    """Divide an image into background and foreground, or into several classes.

    Parameters
    ----------
    image : array
        Booleans, integers or floats, with two or more axes. It is never changed. A Dask or Zarr
        array gives lazy labels; its statistics are gathered during the call.
    method : str or Recipe
        A name from `methods`, or a name that the method has in another program, or a recipe.
        Options given here override a recipe's.
    mask : array, optional
        Only pixels where it is not zero count; the others come out 0. So do NaN, infinities and
        fully transparent pixels. It may lack leading axes.
    foreground : {"bright", "dark", "auto"}, optional
        Keep ``image > T``, keep ``image <= T``, or judge from the image. By default dark for the
        methods made for ink on paper, and bright for the others.
    axes : tuple of int, optional
        The axes analysed together; every other axis is independent. By default all for a global
        method, and the last two otherwise. Colour is not an axis.
    rgb : bool, optional
        Whether the last axis is colour. By default napari's guess.
    channel : int or str, optional
        The colour channel to use instead of luma.
    value_range : (number, number), optional
        Black and white, which defaults published for 8 bits scale with. By default 0 to the top
        of the smallest of 8, 10, 12, 14 and 16 bits that holds the data; 0 to 1 for floats inside
        it; else minimum to maximum.
    smooth : float or tuple of float, optional
        Sigma of a Gaussian blur, along the analysed axes, that is applied first.
    min_size : int, optional
        Drop objects of fewer pixels.
    fill_holes, clear_border : bool, optional
        Fill the holes of objects; drop objects that touch the border.
    **options
        The method's own parameters, as `methods` lists them.

    Returns
    -------
    Result

    Raises
    ------
    OptionError, OptionTypeError, ImageError
        If an argument is not accepted.
    NoThresholdError
        If the method finds no threshold.

    Warns
    -----
    LimiarWarning
        If there are fewer than two distinct values. All is then background.

    Examples
    --------
    >>> result = threshold([[1, 2, 9], [2, 8, 9]])
    >>> result.threshold
    2
    >>> result.labels.tolist()
    [[0, 0, 1], [0, 1, 1]]
    """
    recipe = as_recipe(method, options)
    declared, option = find_method(recipe.method), recipe.options.get
    engine = declared.engine
    with stage(0, 0.15):
        source = read(image, mask, option("rgb"), option("channel"))
        axes = analysed_axes(option("axes"), source.grey.ndim, engine)
        # Whatever can be refused from the shape is refused before a lazy image is read.
        if source.is_lazy:
            from .lazy import check_fits  # Dask is slow to import

            shape = tuple(source.grey.shape[axis] for axis in axes)
            reach = engine.reach(Request(declared, recipe.options, declared.natural), shape)
            if reach is None or cleanup_of(recipe):
                check_fits(shape, engine.bytes_per_pixel)
        subject = Subject(source, axes, engine, option("value_range"), option("smooth"))
    with stage(0.15, 0.3):
        analysis = Analysis(subject, recipe)
    with stage(0.3, 1):
        return Result(source, analysis, recipe)
