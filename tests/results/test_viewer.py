import pyvista as pv

from ftt_dolfinx.results.pictures.viewer import label_format


def test_labels_are_formatted_as_each_version_of_vtk_expects(monkeypatch):
    monkeypatch.setattr(pv, "vtk_version_info", (9, 5, 2))
    assert label_format(".4g") % 3141.59 == "3142"
    monkeypatch.setattr(pv, "vtk_version_info", (9, 6, 0))
    assert label_format(".4g").format(3141.59) == "3142"
