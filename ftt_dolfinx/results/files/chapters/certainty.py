"""Why the result won against the other models that were weighed."""

from ftt_dolfinx.ground.priors import CLOSE
from ftt_dolfinx.results.entries import Rival
from ftt_dolfinx.results.files.chapters import Chapter
from ftt_dolfinx.results.readings import OTHER_SHAPE
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import count_in_words, size_unit
from ftt_dolfinx.results.words import words_of

_CLEAR = 4.0  # times the loss of a rival that is about as good
_SAME_SHAPE = 0.8  # intersection over union
_ANISOTROPY = {"bedded": "anisotropic beds", "wood": "anisotropic wood"}


def certainty(record: Record) -> Chapter:
    summary = record.summary
    close, evidence = summary.get("evidence_margin", CLOSE), summary["evidence"]
    rows = [
        {
            "horizons": 0,
            **rival,
            "name": _name(rival),
            "why": _why(rival, evidence[0]),
            "verdict": _verdict(rival["lost_by"], close),
        }
        for rival in evidence
    ]
    # The search also keeps near copies of the winner, which are no other reading of the ground.
    others = [n for n in range(1, len(evidence)) if not _is_alike(evidence[n], evidence[0])]
    smooth = (n for n in others if evidence[n]["materials"] == 1 < evidence[0]["materials"])
    return {
        "rivals": rows,
        "runner_up": rows[min(others, key=lambda n: evidence[n]["lost_by"])] if others else None,
        "smooth": next((rows[n] for n in smooth), None),
        "close": close,
        "lead": words_of(record).layout.lead_of_layers * close / CLOSE,
        "clear": _CLEAR * close,
        "has_ranges": record.margins is not None,
        "size_unit": size_unit(summary["dimension"]),
    }


def _name(rival: Rival) -> str:
    count, pieces = rival["materials"], rival["boundaries"]
    boundaries = f"{count_in_words(pieces)} {'boundary' if pieces <= 1 else 'boundaries'}"
    name = boundaries if count == 1 else f"{count_in_words(count)} materials and {boundaries}"
    if horizons := rival.get("horizons"):
        others = count - 1 - horizons
        name = f"{count_in_words(horizons + 1)} layers"
        name += f" and {count_in_words(others)} other material{'s' * (others > 1)}" * bool(others)
    return f"{name} ({kind})" if (kind := _ANISOTROPY.get(rival.get("anisotropy") or "")) else name


def _is_alike(rival: Rival, winner: Rival) -> bool:
    return _name(rival) == _name(winner) and rival["overlap"] > _SAME_SHAPE


def _why(rival: Rival, winner: Rival) -> str:
    """How it differs from the winner."""
    if difference := rival.get("twin"):
        return difference
    if rival["materials"] == 1 < winner["materials"]:
        return "has only gradual change"
    for extra, one, many in (
        (rival["materials"] - winner["materials"], "material", "materials"),
        (rival["boundaries"] - winner["boundaries"], "boundary", "boundaries"),
    ):
        if extra:
            parts = f"a {one}" if abs(extra) == 1 else f"{count_in_words(abs(extra))} {many}"
            return f"adds {parts}" if extra > 0 else f"lacks {parts}"
    if extra := rival.get("horizons", 0) - winner.get("horizons", 0):
        return "has a layer in place of a body" if extra > 0 else "has a body in place of a layer"
    if _name(rival) != _name(winner):
        return "differs in its anisotropy"
    if (blurs := (rival.get("blur", 0.0), winner.get("blur", 0.0)))[0] != blurs[1]:
        return (
            "takes the picks for longer waves" if blurs[0] > blurs[1] else "takes the picks for shorter waves"
        )
    if rival["overlap"] < OTHER_SHAPE:
        return "has its boundaries elsewhere"
    return "is nearly the same picture" if _is_alike(rival, winner) else "has a somewhat different outline"


def _verdict(lost_by: float, close: float) -> str:
    if lost_by < close:
        return "about as good"
    return "less likely" if lost_by < _CLEAR * close else "far less likely"
