"""The names of those files in a result folder that more than their own writer knows."""

ARCHIVE, CHECKPOINT, SUMMARY = "result.npz", "checkpoint.npz", "summary.json"
LAYER_DEPTHS, VELOCITY_DEPTHS = "layer_depths.csv", "velocity_depths.csv"
RAYS, SERIES = "rays.vtp", "series.pvd"
PIECES, PIECES_INDEX = "parallel/model.pvd", "parallel/model000000.pvtu"
FIGURE = "report_figure.png"

LINES = "lines"  # a site's folder for its lines' results
SITE_LINES = "site_lines"  # the key of their names, in a site's archive and in its checkpoint
ROCK_DEPTH, CROSSINGS, PLAN = "rock_depth.csv", "crossings.csv", "plan.png"
FENCE, SITE_MAP, SITE_DRAWING = "fence.vtp", "site.geojson", "site.dxf"
OF_SITES = (ROCK_DEPTH, CROSSINGS, PLAN, FENCE, SITE_MAP, SITE_DRAWING)


def piece_name(rank: int) -> str:
    return f"parallel/model_p{rank}_000000.vtu"


def survey_name(number: int) -> str:
    return f"surveys/{number:04d}.vtu"
