"""What needs a window of its own, in a process of its own."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

DEMO_THEN_CLOSE_IN_MID_RUN = """
import sys, threading
import napari
from scripts import demo

close = napari.Viewer.close

def close_in_mid_run(viewer):
    workbench = viewer.window.dock_widgets["Threshold workbench (napari-limiar)"]
    release = threading.Event()
    for part in (workbench.preview, workbench.bar):
        part.runner.start(release.wait, sys.exit)
    close(viewer)
    demo.pause(100)
    release.set()
    demo.pause(300)

napari.Viewer.close = close_in_mid_run
sys.exit(demo.main())
"""


def test_the_demo_saves_its_window_and_closing_in_mid_run_is_quiet(
    window_for_all, tmp_path, monkeypatch
):
    monkeypatch.setenv("NAPARI_CONFIG", str(tmp_path / "settings.yaml"))
    path = tmp_path / "new" / "window.png"
    command = [sys.executable, "-c", DEMO_THEN_CLOSE_IN_MID_RUN, "--screenshot", str(path)]
    done = subprocess.run(
        command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert "Error" not in done.stderr
    assert str(path.resolve()) in done.stdout
    red, green, _ = np.asarray(Image.open(path).convert("RGB"), int).transpose(2, 0, 1)
    assert (green - red > 80).sum() > 3000  # the ink, in the result's colour
