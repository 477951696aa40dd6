"""Notes on what a result assumed or left out."""

import numpy as np

from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.schema import Summary
from ftt_dolfinx.results.shadows import Shadows
from ftt_dolfinx.results.user_units import figures, shown_time_unit
from ftt_dolfinx.results.words import words_for
from ftt_dolfinx.survey.diagnosis import diagnose
from ftt_dolfinx.survey.units import duration

_OVERSTATED, _UNDERSTATED = 0.4, 1.5  # the residuals' scatter over the stated errors
_WORTH_A_NOTE = 0.01  # a delay over the RMS residual


def fit_notes(
    problem: Problem, solution: Solution, shadows: Shadows, summary: Summary, names: list[str]
) -> list[str]:
    """`names` are the materials', by label."""
    notes, frame, model = list(problem.notes), problem.frame, solution.model
    if frame.dimension < len(problem.survey.axes):
        notes.append(
            f"The sensors were projected onto a plane; the furthest is {frame.off_plane:.3g} m off it."
        )
    timing = diagnose(problem.survey, problem.settings.delays != "off").timing
    if left_out := len(problem.survey) - len(problem.picks) - timing:
        notes.append(f"{left_out} of {len(problem.survey)} picks were left out; residuals.csv says why.")
    if mispicks := summary["mispicks"]:
        notes.append(f"{mispicks} of the picks look wrong and were given little weight; see residuals.csv.")
    for label in sorted((shadows.bounded | shadows.dark) - {solution.void}):
        velocity = "So its velocity is an upper bound: about the highest that fits"
        velocity = velocity if label in shadows.bounded else "So they do not test its given velocity"
        hidden = " It may be a void, and hollows in its outline are hidden." if label in shadows.dark else ""
        notes.append(f"First arrivals pass round {names[label]}. {velocity}.{hidden}")
    if summary["bodies"] and (note := words_for(problem.layout).of_loose_outlines):
        notes.append(note)
    if problem.settings.method == "paper" and summary["bodies"]:
        notes.append("The paper's prior shrinks a body, and the ranges do not allow for that.")
    if blur := summary.get("blur"):
        why = (
            ""
            if problem.settings.hertz
            else f"The picks are like those of waves of roughly {_frequency(blur['frequency'])}. "
        )
        notes.append(
            f"{why}Times were marched under a blur of {blur['width']:.2g} m, as waves average the ground. "
            "The model itself is sharp." + " Give --frequency if you know it." * bool(why)
        )
    if not solution.errors_stated:
        notes.append("No errors were stated, so they were estimated from the residuals.")
    unit = shown_time_unit(problem.survey)
    if not _OVERSTATED < solution.noise < _UNDERSTATED:
        how = "far too large" if solution.noise < 1 else "too small"
        stated = float(np.nanmedian(solution.errors))
        notes.append(
            f"The stated errors of about {duration(stated, unit)} are {how}: the picks scatter by "
            f"about {duration(solution.noise * stated, unit)}. The errors were rescaled for the fit and the "
            "ranges, but not for chi2."
        )
    if abs(model.time_zero) > _WORTH_A_NOTE * summary["rms"]:
        notes.append(
            f"All picks were given a delay of {duration(model.time_zero, unit)}. Every velocity depends on "
            "it, so check it against your time zero. --delays off forbids that."
        )
    for role, delays in (("source", model.source_delays), ("receiver", model.receiver_delays)):
        if len(delays):
            least, most = (duration(end(delays[:, -1]), unit) for end in (min, max))
            notes.append(
                f"Each {role} was given a time delay, from {least} to {most}. --delays off forbids that."
            )
    if len(present := np.unique(model.material)) > 1 and "smooth" in solution.variation:
        notes.append("The velocity varies smoothly within each material; the figures given are means.")
    labels = [body["material"] for body in summary["bodies"]]
    if any(labels.count(label) > 1 and solution.variation[label] == "constant" for label in labels):
        notes.append("Bodies of one material were fitted with one velocity, so each one's own may differ.")
    for label in present if len(present) > 1 else ():
        if solution.variation[label] == "gradient":
            notes.append(f"The velocity of {names[label]} varies with depth; its mean is given.")
    return notes


def _frequency(hertz: float) -> str:
    prefix = min(int(np.log10(max(hertz, 1.0)) // 3), 3)
    return f"{figures(hertz / 1000**prefix, 1)} {('Hz', 'kHz', 'MHz', 'GHz')[prefix]}"
