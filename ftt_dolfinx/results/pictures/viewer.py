"""The program that draws a `Scene` from its standard input: to the array file named, or else in a window."""

import pickle
import sys

import numpy as np
import pyvista as pv

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.pictures.scene import RAY_COLOUR, RECEIVER_COLOUR, SOURCE_COLOUR, Scene
from ftt_dolfinx.results.user_units import length_decimals


def draw(scene: Scene, plotter: pv.Plotter) -> None:
    lower = np.min([corner for corner, _, _ in scene.slices], axis=0)
    upper = np.max([corner for _, corner, _ in scene.slices], axis=0)

    def placed(points: Floats) -> Floats:
        # OpenGL has single precision, too little for UTM.
        return np.pad(points - lower, ((0, 0), (0, 3 - len(lower))))

    for start, end, image in scene.slices:
        rectangle = _rectangle(*placed(np.array([start, end])))
        # Opaque slices would hide all but an eighth of the body that they cross.
        opacity = 1.0 if scene.surface is None else 0.35
        plotter.add_mesh(rectangle, texture=pv.Texture(image[::-1].copy()), opacity=opacity, lighting=False)
        plotter.add_mesh(rectangle.extract_all_edges(), color="grey", lighting=False)
    if scene.surface is not None and len(scene.surface[1]):
        surface = pv.PolyData.from_regular_faces(placed(scene.surface[0]), scene.surface[1])
        surface.point_data["colour"] = scene.surface[2][:, :3]
        plotter.add_mesh(surface, scalars="colour", rgb=True, smooth_shading=True, ambient=0.2)
    for lines, colour, opacity, width in ((scene.outlines, "black", 1, 2), (scene.rays, RAY_COLOUR, 0.2, 1)):
        if lines:
            numbers = np.split(np.arange(sum(map(len, lines))), np.cumsum([len(line) for line in lines])[:-1])
            cells = pv.CellArray.from_irregular_cells(numbers)
            polylines = pv.PolyData(placed(np.vstack(lines)), lines=cells)
            plotter.add_mesh(polylines, color=colour, opacity=opacity, line_width=width, lighting=False)
    for points, colour in ((scene.receivers, RECEIVER_COLOUR), (scene.sources, SOURCE_COLOUR)):
        plotter.add_points(placed(points), color=colour, point_size=13, render_points_as_spheres=True)
    ends = np.pad(np.column_stack([lower, upper]), ((0, 3 - len(lower)), (0, 0)))
    titles = {f"{axis}title": f"{name} (m)" for axis, name in zip("xyz", scene.axis_names, strict=False)}
    if len(lower) == 2:
        plotter.view_xy()
        plotter.enable_parallel_projection()
    else:
        plotter.view_vector((0.8, -1.2, 0.75))
    box = plotter.show_bounds(
        bounds=(ends - ends[:, :1]).ravel(),
        axes_ranges=ends.ravel(),
        fmt=label_format(f".{length_decimals((upper - lower).max())}f"),
        show_zaxis=len(lower) == 3,
        grid="back",
        location="outer",
        n_xlabels=3,
        n_ylabels=3,
        n_zlabels=3,
        font_size=18,
        bold=False,
        use_3d_text=False,
        **titles,
    )
    # The first labels of y and z would lie on the end labels of x.
    for axis in range(1, len(lower)):
        box.GetAxisLabels(axis).SetValue(0, " ")
    plotter.camera.zoom(0.88)


def label_format(specification: str) -> str:
    """VTK reads printf's formats up to 9.5, and those of std::format from 9.6."""
    return f"%{specification}" if pv.vtk_version_info < (9, 6) else f"{{:{specification}}}"


def _rectangle(start: Floats, end: Floats) -> pv.PolyData:
    across, up = np.diag(end - start)[end != start]
    shares = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    rectangle = pv.PolyData.from_regular_faces(start + shares @ [across, up], [[0, 1, 2, 3]])
    rectangle.active_texture_coordinates = shares
    return rectangle


def _open_window(scene: Scene) -> None:
    plotter = pv.Plotter(title="ftt-dolfinx")
    # VTK turns to these when it cannot reach the display, and would wait for ever in an unseen window.
    if plotter.render_window.GetClassName() in ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow"):
        sys.exit("the display does not answer, or has no OpenGL")
    draw(scene, plotter)
    colours = pv.DataSetMapper()
    colours.lookup_table = pv.LookupTable(scene.colormap, scalar_range=scene.limits)
    plotter.add_scalar_bar(scene.label, mapper=colours, vertical=True, fmt=label_format(".4g"))
    plotter.add_text("red: sources    white: receivers    faded: unsampled ground", font_size=9)
    plotter.show()


def _save_image(scene: Scene, path: str) -> None:
    plotter = pv.Plotter(off_screen=True, window_size=(1200, 1100))
    draw(scene, plotter)
    image = plotter.screenshot()
    rows, columns = np.nonzero((image < 250).any(axis=2))
    np.save(path, image[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1])


if __name__ == "__main__":
    given = pickle.load(sys.stdin.buffer)
    if len(sys.argv) > 1:
        _save_image(given, sys.argv[1])
    else:
        _open_window(given)
