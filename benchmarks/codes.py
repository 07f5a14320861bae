"""How often a QR code or a barcode decodes from its mask, on generated photos of them."""

import io
import subprocess
import tempfile

import cv2
import numpy as np
from PIL import Image
from scipy import ndimage

import segtool
from benchmarks.pictures import PROSE, typeset
from benchmarks.tables import table

# The widths of the four stripes of each digit of an EAN-8.
_DIGITS = ("3211", "2221", "2122", "1411", "1132", "1231", "1114", "1312", "1213", "3112")


def _barcode(rng: np.random.Generator) -> tuple[np.ndarray, str]:
    digits = rng.integers(10, size=7).tolist()
    digits.append(-(3 * sum(digits[::2]) + sum(digits[1::2])) % 10)
    left, right = ("".join(_DIGITS[digit] for digit in half) for half in (digits[:4], digits[4:]))
    widths = [int(width) for width in f"111{left}11111{right}111"]
    row = np.repeat(np.arange(len(widths)) % 2 == 0, widths)
    return np.pad(np.tile(row, (35, 1)), 9), "".join(map(str, digits))


def _qr_code(rng: np.random.Generator) -> tuple[np.ndarray, str]:
    text = " ".join(rng.choice(PROSE.split(), rng.integers(2, 12)))
    return np.pad(cv2.QRCodeEncoder.create().encode(text) == 0, 2), text


def photo(seed: int) -> tuple[np.ndarray, str]:
    """Return a blurred, unevenly lit photo of a label on a desk, and what its code says."""
    rng = np.random.default_rng([11, seed])
    code, text = (_barcode, _qr_code)[seed % 2](rng)
    module = float(np.exp(rng.uniform(np.log(2.2), np.log(12))))
    label = ndimage.zoom(code.repeat(4, 0).repeat(4, 1) * 1.0, module / 4, order=1)
    if rng.random() < 0.5:
        label = np.vstack([label, typeset((90, label.shape[1]), 18)[0]])
    margins = rng.integers(12, rng.choice([14, 80, 260]), (2, 2))
    scene = np.pad(
        1 - rng.uniform(0.4, 0.9) * label, margins, constant_values=rng.choice([1, 1, 0.6, 0.2])
    )
    scene = ndimage.rotate(scene, rng.normal(0, 6), order=1, mode="nearest")
    light = ndimage.zoom(
        rng.uniform(rng.uniform(0.4, 1), 1, (3, 3)), np.array(scene.shape) / 3, order=1
    )
    scene = (
        ndimage.gaussian_filter(scene, module * rng.uniform(0.1, 0.42))
        * light
        * rng.uniform(130, 245)
    )
    gray = np.clip(rng.normal(scene, rng.uniform(1, 6)), 0, 255).astype(np.uint8)
    Image.fromarray(gray).save(jpeg := io.BytesIO(), "JPEG", quality=int(rng.integers(60, 95)))
    return np.asarray(Image.open(jpeg)), text


def decoded(method: str, seeds: range) -> int:
    count = 0
    with tempfile.NamedTemporaryFile(suffix=".png") as file:
        for image, text in map(photo, seeds):
            Image.fromarray(segtool.segment(image, method).mask).save(file.name)
            found = subprocess.run(["zbarimg", "-q", "--raw", file.name], capture_output=True)
            count += text.encode() in found.stdout
    return count


def main() -> None:
    rows = ((f"`{method}`", decoded(method, range(200))) for method in ("auto", "otsu"))
    table("Codes that zbarimg reads, of 200", ("Method", "Codes"), rows)


if __name__ == "__main__":
    main()
