import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from samples import (
    BAND,
    BODY,
    HOST,
    UTM,
    ball,
    crosshole,
    four_holes,
    layered,
    line,
    ring,
    section,
    three_balls,
    trunk,
    with_ensemble,
    written,
)

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.results.pictures.figures import model_figure, show
from ftt_dolfinx.results.pictures.scales import velocity_scale


def image_of(record):
    return np.asarray(model_figure(record).axes[0].images[0].get_array())[..., :3].astype(int)


def changed(record, **changes):
    return replace(record, model=replace(record.model, **changes))


def test_the_body_is_sharp_and_in_its_place():
    image = image_of(ball(section(), 2.0, centre=(0.7, 0.25)))
    host, body = (image == image[-1, 0]).all(axis=2), (image == image[140, 392]).all(axis=2)
    assert (host | body).mean() > 0.97
    assert body.mean() == pytest.approx(0.04 * np.pi, rel=0.1)
    assert np.argwhere(body).mean(axis=0) / len(image) == pytest.approx([0.25, 0.7], abs=0.005)


def test_uniform_ground_has_one_colour():
    record = ball(section(), radius=-2)
    ripple = 1 + 1e-5 * np.sin(np.arange(len(record.model.phase)))
    assert not np.ptp(
        image_of(changed(record, slownesses=record.model.slownesses * ripple)), axis=(0, 1)
    ).any()


def test_unsampled_ground_is_faded_and_does_not_set_the_colours():
    record = ball(section())
    deep = record.points[:, 1] < -8.5
    wild = changed(
        replace(record, sampled=1.0 - deep),
        slownesses=np.array([record.model.slownesses[0], np.where(deep, 1 / 9000, 1 / HOST)]),
    )
    low, high = velocity_scale(wild).limits
    assert 0.8 * BODY < low < BODY < HOST < high < 1.1 * HOST
    image = image_of(wild)
    assert image[0].min() > 200 > image[-1].min()


def test_axes_name_their_units_and_have_true_aspect_and_whole_utm_numbers():
    record = ball(crosshole([[UTM[1], 0]], [[UTM[1] + 40, 0]]))
    flat = replace(record.model.mesh, points=record.model.mesh.points * (1, 0.25))
    figure = model_figure(changed(record, mesh=flat, slownesses=record.model.slownesses / 5e4), rays=True)
    figure.draw_without_rendering()
    axes, _, bar = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x (m)", "elevation (m)")
    assert bar.get_ylabel() == "velocity (m/ns)"
    assert axes.bbox.width / axes.bbox.height == pytest.approx(4)
    assert "5432120" in [label.get_text() for label in axes.get_xticklabels()]
    keys = [text.get_text().partition(":")[0] for text in figure.legends[0].get_texts()]
    assert keys == ["sources", "receivers", "boundary", "its 90 % band", "rays", "faded"]


def test_the_smooth_tomogram_stands_beside_the_model_and_the_band_about_its_boundary():
    sharp, smooth, _ = model_figure(ball(section())).axes
    assert smooth.bbox.x0 > sharp.bbox.x1
    assert not np.ptp(np.asarray(smooth.images[0].get_array()), axis=(0, 1)).any()
    (band,) = sharp.collections[0].get_paths()
    radii = [np.linalg.norm(edge - (5, -5), axis=1).mean() for edge in band.to_polygons()]
    assert radii == pytest.approx([3 + BAND, 3 - BAND], abs=0.02)


def test_a_thin_section_is_stretched_and_says_by_how_much():
    record = layered(line(length=200.0))
    axes = model_figure(replace(record, sampled=1.0 * (record.points[:, 1] > -8))).axes[0]
    across, up = axes.bbox.width / np.ptp(axes.get_xlim()), axes.bbox.height / np.ptp(axes.get_ylim())
    assert up / across > 1
    assert axes.get_title().endswith(f"vertical exaggeration \N{MULTIPLICATION SIGN}{up / across:.3g}")


def test_bodies_layers_and_the_sensors_of_a_ring_are_named_in_place():
    def named(record):
        texts = model_figure(record).axes[0].texts
        return {text.get_text(): getattr(text, "xy", text.get_position()) for text in texts}

    bodies = named(three_balls(section()))
    assert [bodies[f"body {n}"][1] for n in (1, 2, 3)] == pytest.approx([-3, -7.5, -5], abs=0.8)
    layers = named(layered(line()))
    assert 0 > layers["layer 1"][1] > -2 > layers["layer 2"][1] > -5 > layers["layer 3"][1]
    assert named(trunk(ring()))["4"] == pytest.approx((0, 5))


def test_a_trial_shows_its_true_body():
    record = ball(section())
    record.summary["trial"] = {"centre": [4.0, -6.0], "size": 3.0}
    (circle,) = model_figure(record).axes[0].patches
    assert (circle.center, circle.radius) == ((4, -6), 1.5)


def test_an_ensemble_adds_a_picture(tmp_path):
    paths = written(with_ensemble(ball(section())), tmp_path, "*.png")
    assert paths == [tmp_path / name for name in ("model.png", "report_figure.png", "probability.png")]
    assert not np.array_equal(*map(imread, paths[::2]))


@pytest.mark.filterwarnings("error:The picture has slices")
def test_a_3d_model_has_a_view_and_slices_through_the_panels_nearest_its_body():
    *slices, view, _ = model_figure(ball(four_holes(), 2.0, centre=(0.25, 0.5, 0.75))).axes
    assert [axes.get_title().partition("\n")[2] for axes in slices] == 2 * [
        "elevation = 247.5 m",
        "x = 612345.7 m",
        "y = 5432109.9 m",
    ]
    red, green, blue = np.asarray(view.images[0].get_array()).astype(int).T
    assert ((green > red) & (green > blue + 40)).mean() > 0.05  # the host, on the slices
    assert ((red > green + 20) & (green > blue + 10)).mean() > 0.005  # the body's surface


@pytest.fixture
def crashing_viewer(monkeypatch, tmp_path):
    (program := tmp_path / "python").write_text("#!/bin/sh\nkill -KILL $$\n")
    program.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(program))


def test_a_crash_of_vtk_leaves_the_slices_and_says_so(crashing_viewer):
    with pytest.warns(UserWarning, match="libosmesa6"):
        figure = model_figure(ball(four_holes(), radius=-2))
    assert sum(len(axes.images) for axes in figure.axes) == 3
    assert any("needs OpenGL" in text.get_text() for text in figure.texts)


def test_a_window_that_cannot_open_is_explained(crashing_viewer, monkeypatch):
    monkeypatch.setenv("DISPLAY", "unused")
    with pytest.raises(InputError, match=r"cannot open a window.*model\.png"):
        show(ball(section()), rays=False)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_a_window_needs_a_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(InputError, match="ssh -X"):
        show(ball(section()), rays=False)
