"""The jobs of the helper that draws with PyVista."""

import sys

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.pictures.scales import Scale
from ftt_dolfinx.results.pictures.subject import RAY_COLOUR, RECEIVER_COLOUR, SOURCE_COLOUR, Subject
from ftt_dolfinx.results.user_units import length_decimals


def draw(subject: Subject, scale: Scale, plotter: pv.Plotter) -> None:
    corners = np.vstack([section.corners() for section in subject.sections])
    lower, upper = corners.min(axis=0), corners.max(axis=0)

    def placed(points: Floats) -> Floats:
        # OpenGL has single precision, too little for UTM.
        return np.pad(points - lower, ((0, 0), (0, 3 - len(lower))))

    for section in subject.sections:
        rectangle = _rectangle(placed(section.corners()))
        texture = pv.Texture(scale.paint(section)[::-1].copy())
        # Opaque slices would hide all but an eighth of the body that they cross.
        opacity = 1.0 if subject.surface is None else 0.35
        plotter.add_mesh(rectangle, texture=texture, opacity=opacity, lighting=False)
        plotter.add_mesh(rectangle.extract_all_edges(), color="grey", lighting=False)
    if subject.surface is not None and len(subject.surface[1]):
        surface = pv.PolyData.from_regular_faces(placed(subject.surface[0]), subject.surface[1])
        surface.point_data["colour"] = subject.surface[2]
        plotter.add_mesh(surface, scalars="colour", rgb=True, smooth_shading=True, ambient=0.2)
    outlines = subject.sections[0].outlines if subject.surface is None else []
    for lines, colour, opacity, width in ((outlines, "black", 1, 2), (subject.rays, RAY_COLOUR, 0.2, 1)):
        if lines:
            numbers = np.split(np.arange(sum(map(len, lines))), np.cumsum([len(line) for line in lines])[:-1])
            cells = pv.CellArray.from_irregular_cells(numbers)
            polylines = pv.PolyData(placed(np.vstack(lines)), lines=cells)
            plotter.add_mesh(polylines, color=colour, opacity=opacity, line_width=width, lighting=False)
    for points, colour in ((subject.receivers, RECEIVER_COLOUR), (subject.sources, SOURCE_COLOUR)):
        plotter.add_points(
            placed(points), color=colour, point_size=3 if subject.tubes else 13, render_points_as_spheres=True
        )
    ends = np.pad(np.column_stack([lower, upper]), ((0, 3 - len(lower)), (0, 0)))
    titles = {f"{axis}title": f"{name} (m)" for axis, name in zip("xyz", subject.axis_names, strict=False)}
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


def _rectangle(corners: Floats) -> pv.PolyData:
    rectangle = pv.PolyData(corners, faces=[4, 0, 1, 2, 3])
    rectangle.active_texture_coordinates = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    return rectangle


def open_window(subject: Subject, scale: Scale) -> None:
    plotter = pv.Plotter(title="ftt-dolfinx")
    # VTK turns to these when it cannot reach the display, and would wait for ever in an unseen window.
    if plotter.render_window.GetClassName() in ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow"):
        sys.exit("the display does not answer, or has no OpenGL")
    draw(subject, scale, plotter)
    colours = pv.DataSetMapper()
    colours.lookup_table = pv.LookupTable(scale.colormap, scalar_range=scale.limits)
    plotter.add_scalar_bar(scale.label, mapper=colours, vertical=True, fmt=label_format(".4g"))
    plotter.add_text("red: sources    white: receivers    faded: unsampled ground", font_size=9)
    plotter.show()


def image(subject: Subject, scale: Scale) -> NDArray[np.uint8]:
    """RGB, drawn without a screen and cropped to what is drawn."""
    plotter = pv.Plotter(off_screen=True, window_size=(1200, 1100))
    draw(subject, scale, plotter)
    whole = plotter.screenshot()
    plotter.close()
    rows, columns = np.nonzero((whole < 250).any(axis=2))
    return whole[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]


def rehearse() -> None:
    """Load OpenGL and the parts of VTK that the first image would wait for."""
    plotter = pv.Plotter(off_screen=True, window_size=(64, 64))
    plotter.add_mesh(_rectangle(np.eye(4, 3)))
    plotter.screenshot()
    plotter.close()
