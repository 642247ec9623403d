"""What a new process waits for, with an empty kernel cache and with a full one.

python -m benchmarks.first_use
"""

import os
import subprocess
import sys
import tempfile

from .timing import machine, table

STEPS = {
    "`import napari_limiar`": "import napari_limiar as limiar",
    "Loading the methods, NumPy and Numba": "limiar.methods()",
    **{
        f"First `{name}`": f"limiar.threshold(page, '{name}')"
        for name in ("otsu", "sauvola", "document", "nuclei")
    },
}
_PROGRAM = """
import sys, time
for step in sys.argv[1:]:
    if 'page' in step:
        from skimage import data
        page = data.page()
    start = time.perf_counter()
    exec(step)
    print(time.perf_counter() - start)
"""


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", _PROGRAM, *STEPS.values()]
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        cold, warm = (subprocess.check_output(command, env=environment).split() for _ in range(2))
    rows = zip(STEPS, map(float, cold), map(float, warm), strict=True)
    table("First use (s), in this order", ["Step", "Cold cache", "Warm cache"], rows)


if __name__ == "__main__":
    main()
