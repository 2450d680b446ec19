"""A small, labelled copy of a figure of the synthetic data: python shrink.py SOURCE.png TARGET.png"""

import sys

from PIL import Image, ImageDraw

if __name__ == "__main__":
    source, target = sys.argv[1:]
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((1200, 1200), Image.Resampling.LANCZOS)
    ImageDraw.Draw(picture).text((8, picture.height - 28), "Synthetic data", "dimgrey", font_size=18)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(target, optimize=True)
