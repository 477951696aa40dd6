"""The names of those files in a result folder that more than their own writer knows."""

ARCHIVE, CHECKPOINT, SUMMARY = "result.npz", "checkpoint.npz", "summary.json"
LAYER_DEPTHS, VELOCITY_DEPTHS = "layer_depths.csv", "velocity_depths.csv"
RAYS, SERIES = "rays.vtp", "series.pvd"
PIECES, PIECES_INDEX = "parallel/model.pvd", "parallel/model000000.pvtu"


def piece_name(rank: int) -> str:
    return f"parallel/model_p{rank}_000000.vtu"


def survey_name(number: int) -> str:
    return f"surveys/{number:04d}.vtu"
