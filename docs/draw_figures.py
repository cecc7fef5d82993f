"""Redraw the manual's figures: python docs/draw_figures.py [PAGE.md ...]

Each page is followed in an empty folder, and what it prints is shown. Chromium then takes a picture
of each file that the page names as a figure.
"""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from report.test_browser import BROWSER, FLAGS

from assess import process
from docs import manual

WINDOWS = {".html": "1000,982", ".svg": "1000,1600"}
MARGIN, COLOURS = 12, 256


def screenshot(source: Path) -> Path:
    if BROWSER is None:
        sys.exit("The figures need Chromium or Chrome on the path.")
    taken = Path("screenshot.png").resolve()
    own = [f"--user-data-dir={taken.parent / 'browser'}", f"--screenshot={taken}"]
    own += [f"--window-size={WINDOWS[source.suffix]}", "--hide-scrollbars"]
    page = source.resolve().as_uri()
    subprocess.run([BROWSER, *FLAGS, *own, page], check=True, capture_output=True, timeout=180)
    return taken


def save_small(source: Path, picture: Path) -> None:
    with Image.open(screenshot(source) if source.suffix in WINDOWS else source) as taken:
        image = taken.convert("RGB")
    image = ImageOps.expand(image.crop(ImageOps.invert(image).getbbox()), MARGIN, "white")
    picture.parent.mkdir(exist_ok=True)
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1).save(picture, optimize=True)


if __name__ == "__main__":
    process.tune()
    for page in sys.argv[1:] or filter(manual.figures, manual.PAGES):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            manual.follow(page, quickly=False, log=print)
            for source, picture in manual.figures(page):
                save_small(Path(source), picture)
                print(f"Drew {picture}")
