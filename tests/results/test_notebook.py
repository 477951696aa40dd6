from pathlib import Path

from ftt_dolfinx import load_result


def test_a_figure_offers_a_notebook_its_picture_once():
    from matplotlib import pyplot

    before = pyplot.get_fignums()
    figure = load_result(Path(__file__).parents[1] / "data" / "version2" / "result").plot()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert pyplot.get_fignums() == before  # the inline backend would show one of pyplot's a second time
