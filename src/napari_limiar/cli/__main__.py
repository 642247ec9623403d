"""``python -m napari_limiar.cli``, for where the ``limiar`` script is not on the path."""

from . import main

if __name__ == "__main__":
    main()
