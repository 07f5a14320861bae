"""CZI, ND2, LIF, MRC, NIfTI and OME-Zarr, against what was written and their own libraries."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

import segtool
from segtool.files.frame import ReadOptions
from segtool.files.named_axes import frames_of
from segtool.files.readers import nd2 as nd2_reader
from tests.files import volumes
from tests.files.test_reader import refusal
from tests.files.volumes import VOLUME, gzipped
from tests.helpers import SHARED, needs_shared, pixels_of, report, run, tree

PLANES = VOLUME.reshape(-1, 10, 12)
FILES = {
    "a.czi": ("czifile", volumes.czi, "CZ", "µm"),
    "zstd.czi": ("czifile", lambda: volumes.czi(compression=6), "CZ", "µm"),
    "a.lif": ("liffile", volumes.lif, "CZ", "µm"),
    "a.mrc": ("mrcfile", lambda: volumes.mrc(VOLUME), "TZ", "Å"),
    "big-endian.map.gz": ("mrcfile", lambda: gzipped(volumes.mrc(VOLUME.astype(">u2"))), "TZ", "Å"),
    "a.nii": ("nibabel", volumes.nifti, "TZ", "µm"),
    "two.nii.gz": ("nibabel", lambda: gzipped(volumes.nifti(2)), "TZ", "µm"),
}


@pytest.mark.parametrize("name", FILES)
def test_planes_axes_and_pixel_size(here, name, monkeypatch):
    library, make, axes, unit = FILES[name]
    pytest.importorskip(library)
    pages = list(segtool.read(data := make()))
    assert (np.array(pages) == PLANES).all() and pages[0].pixels.dtype == np.uint16
    assert [page.plane for page in pages] == [
        dict(zip(axes, (a + 1, b + 1), strict=True)) for a, b in np.ndindex(2, 3)
    ]
    assert pages[0].calibration[:4] == (1.5, 2.5, 4, unit)
    assert refusal(data, max_pages=5).code == "too-many-pages"
    assert refusal(data, max_pixels=100).code == "too-large"
    assert refusal(data[: len(data) * 9 // 10]).code in ("truncated", "corrupt")
    Path("in").mkdir(), Path("in", name).write_bytes(data)
    assert "1 file done" in run("otsu", "in", "--format", "imagej").stderr
    assert "1 already done" in run("otsu", "in", "--format", "imagej", "--resume").stderr
    monkeypatch.setitem(sys.modules, library, None)
    assert "segtool[microscopy]" in run("otsu", "in").stderr


def test_scenes_are_series_in_an_ome_tiff(here):
    pytest.importorskip("czifile")
    Path("a.czi").write_bytes(volumes.czi(scenes=2))
    run("fixed", "a.czi", "--threshold", 999, "--format", "ome-tiff")
    for scene in (0, 1):
        masks = tifffile.imread("segmented/a.ome.tif", series=scene)
        assert (masks == (VOLUME + scene > 999) * 255).all()


def test_nifti_values_are_scaled():
    pages = list(segtool.read(volumes.nifti(slope=0.5)))
    assert (np.array(pages) == PLANES * 0.5 + 7).all() and pages[0].calibration[4:] == (30, "ms")


def test_nd2_positions_are_series_and_missing_frames_are_named():
    volume = SimpleNamespace(axesCalibrated=(True, True, False))
    image = SimpleNamespace(
        sizes={"T": 2, "P": 2, "C": 2, "Y": 10, "X": 12},
        dtype=VOLUME.dtype,
        attributes=SimpleNamespace(sequenceCount=3),
        metadata=SimpleNamespace(
            channels=[SimpleNamespace(channel=SimpleNamespace(name=n), volume=volume) for n in "ab"]
        ),
        experiment=[],
        frame_metadata=lambda n: SimpleNamespace(
            channels=[SimpleNamespace(time=SimpleNamespace(relativeTimeMs=250.0 * n))]
        ),
        voxel_size=lambda: (0.5, 0.5, 1),
        read_frame=lambda number: VOLUME[:, number],
    )
    frames = frames_of([nd2_reader.series_of(image, ReadOptions())], ReadOptions())
    assert (
        np.array([frame.decode() for frame in frames]) == VOLUME.swapaxes(0, 1).reshape(6, 10, 12)
    ).all()
    assert (frames[3].plane, frames[3].channel_name) == ({"T": 1, "series": 2, "C": 2}, "b")
    assert frames[0].calibration[:4] == (0.5, 0.5, None, "µm")
    assert "3 of its 4 frames" in frames[0].warnings[0]


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_a_zarr_folder_is_one_input(here, version):
    path = volumes.ome_zarr(Path("in/a.ome.zarr"), version)
    assert (pixels_of(path) == PLANES).all()
    pages = list(segtool.read(path, level=1, channel=2))
    assert (np.array(pages) == VOLUME[1, :, ::2, ::2]).all()
    assert pages[0].calibration[:4] == (3, 5, 4, "µm")
    assert "--level 1" in run("otsu", path, "--max-pixels", 50).stderr
    words = "--format", "imagej", "--resume"
    assert "1 file done in" in run("otsu", "in", *words).stderr
    assert "1 already done" in run("otsu", f"{path}/", *words).stderr
    assert run("review", "segmented").exit_code == 0
    min(file for file in (path / "0").rglob("*1") if file.is_file()).unlink()
    assert "1 file done in" in run("otsu", "in", *words).stderr
    before = tree("in")
    assert run("otsu", path, "-o", path / "0", "--overwrite").exit_code == 1
    assert tree("in") == before


def test_a_ruined_or_dangerous_zarr_is_an_error(here):
    path = volumes.ome_zarr(Path("in/a.zarr"), "0.4")
    about = json.loads((path / "0/.zarray").read_text())
    (path / "0/.zarray").write_text(json.dumps(about | {"compressor": {"id": "pickle"}}))
    assert "pickle" in run("otsu", "in").stderr
    (path / ".zattrs").write_text('{"multisc')
    assert run("otsu", "in").exit_code == 1
    assert report("segmented/a.json")["error"]["code"] == "corrupt"


def library_planes(path):
    """Return the planes of each series, as the format's own library reads them."""
    if path.suffix == ".czi":
        with pytest.importorskip("czifile").CziFile(path) as file:
            scenes = file.scenes.values() if hasattr(file, "scenes") else [file]
            return [scene.asarray().squeeze() for scene in scenes]
    if path.suffix == ".nd2":
        return [pytest.importorskip("nd2").imread(path)]
    if path.suffix == ".lif":
        with pytest.importorskip("liffile").LifFile(path) as file:
            return [image.asarray() for image in file.images]
    if ".map" in path.name:
        return [pytest.importorskip("mrcfile").read(path)]
    if ".nii" in path.name:
        return [np.asarray(pytest.importorskip("nibabel").load(path).dataobj).T]
    return [pytest.importorskip("zarr").open(str(path), mode="r")["0"][:]]


@needs_shared
def test_public_files_equal_their_libraries():
    widths = {"s_1": 1.083, "til": 0.830, "xyz": 0.196, "clu": 0.168, "emd": 11.4, "ana": 2}
    for path in sorted(SHARED.glob("microscopy/*.*")):
        if path.suffix not in (".md", ".svs"):
            wanted = [a.reshape(-1, *a.shape[-2:]) for a in library_planes(path)]
            pages = list(segtool.read(path))
            assert (np.array(pages) == np.concatenate(wanted)).all(), path
            if width := widths.get(path.name[:3].lower()):
                assert pages[0].calibration.x == pytest.approx(width, abs=0.001)
