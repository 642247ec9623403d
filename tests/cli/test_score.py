import csv

import numpy as np
import pytest
from PIL import Image

from tests.files.forms import samples

TRUTH = np.zeros((20, 20), np.uint8)
TRUTH[4:8, 2:12] = 255
FOUND = np.roll(TRUTH, 1, axis=0)  # 30 of its 40 pixels are right


def save(path, pixels):
    path.parent.mkdir(exist_ok=True)
    Image.fromarray(pixels).save(path)


def f_measure(result):
    assert result.status == 0
    return float(result.out.splitlines()[0].split()[-1])


@pytest.mark.parametrize(
    ("name", "truth", "flags"),
    [
        ("t.png", TRUTH > 0, ""),
        ("t.tif", TRUTH.astype(np.uint16) * 9, ""),
        ("t.png", samples(0 * TRUTH, 0, TRUTH), ""),
        ("t.jpg", TRUTH, ""),
        ("t.bmp", samples(*[255 - TRUTH] * 3), "--truth-ink"),
    ],
)
def test_a_mask_against_any_form_of_truth(limiar, tmp_path, name, truth, flags):
    save(tmp_path / "m.png", FOUND)
    save(tmp_path / name, truth)
    assert f_measure(limiar(f"score m.png {name} {flags}")) == 75


def test_inverted_masks_are_pointed_out(limiar, tmp_path):
    save(tmp_path / "m.png", FOUND == 0)
    save(tmp_path / "t.png", TRUTH)
    assert "--ink" in limiar("score m.png t.png").err
    assert f_measure(limiar("score m.png t.png --ink")) == 75


def test_folders_are_paired_by_name(limiar, tmp_path):
    for name in "abcd":
        save(tmp_path / f"masks/{name}.png", FOUND)
    truths = {"a.png": FOUND, "a.truth.png": TRUTH, "b.tif": FOUND, "c_GT.png": TRUTH[:9]}
    for name, truth in truths.items():
        save(tmp_path / "truth" / name, truth)
    result = limiar("score masks truth --csv scores.csv")
    assert result.status == 1
    assert result.out.splitlines()[-1].split()[:2] == ["mean", "87.500"]
    with open("scores.csv", newline="") as file:
        a, b, c, d = csv.DictReader(file)
    assert (float(a["f_measure"]), float(b["f_measure"])) == (75, 100)
    assert "shape" in c["error"]
    assert "no truth" in d["error"]
    assert "already exists" in limiar("score masks truth --csv scores.csv").err


def test_a_real_page_gives_its_check_value(limiar, data_folder):
    name = str(data_folder / "documents/dibco2009-h01")
    limiar("run --out out --method otsu --foreground dark", f"{name}.png")
    assert f_measure(limiar("score out/dibco2009-h01.png", f"{name}.truth.png")) == 90.85
