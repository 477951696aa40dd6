"""The answer to the client's question, such as how deep the rock lies or whether a pile is sound."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.ground.priors import SATURATED_SOIL
from ftt_dolfinx.results import finding
from ftt_dolfinx.results.entries import Depth
from ftt_dolfinx.results.layers import (
    Layer,
    depths_in_words,
    given_material_names,
    is_more_even_than_known,
    layer_names,
    layers_of,
    leeway_of,
    may_be_gradient,
    rock_top,
)
from ftt_dolfinx.results.readings import other_reading
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import place_in_file, speed, velocity_in_words, velocity_of
from ftt_dolfinx.results.words import words_of

TECHNICAL = re.compile(
    r"(?<!\S)--?[a-z]|\b(?:chi2|sigma|gamma|mesh|grid|optimiser|converged|evaluations?|score"
    r"|re-inversions?|interface|prior)\b",
    re.IGNORECASE,
)
"""A flag, or a word of the solver's. Neither belongs on the client's pages."""


class Cautions(NamedTuple):
    """The warnings that a client can read, and the number of those that only the appendix has."""

    plain: list[str]
    technical: int

    @classmethod
    def of(cls, warnings: Iterable[str]) -> "Cautions":
        """A warning keeps its plain sentences, if its first is one of them."""
        each = [_sentences(warning.replace("residual", "misfit")) for warning in warnings]
        plain = [
            " ".join(sentence for sentence in own if not TECHNICAL.search(sentence))
            for own in each
            if not TECHNICAL.search(own[0])
        ]
        return cls(plain, len(each) - len(plain))

    def for_drawing(self) -> list[str]:
        further = ["The report's appendix has warnings about the calculation."] * bool(self.technical)
        return [f"Warning: {each}" for each in (*self.plain, *further)]


def answer(record: Record) -> list[str]:
    """The sentences for the report's first page. The first is the verdict."""
    summary = record.summary
    if record.later:
        return Cautions.of(_sentences(summary["finding"])).plain
    if layers := layers_of(record):
        lead = words_of(record).of_layers(record, layers) or list(_of_layers(record, layers))
    elif marker := summary.get("rock_velocity"):
        lead = [
            *_of_rock(record, rock_name(record) or "rock", rock_top(record)),
            "The ground stiffens gradually, so the top of the rock is taken where it reaches the velocity "
            f"that it has at the rock in the boreholes, {finding.marker_in_words(marker)}.",
        ]
    elif found := finding.of_bodies(record):
        lead = [_verdict_on_bodies(record), *found]
    else:
        lead = list(_of_nothing(record))
    return finding.with_reservations(record, lead, [] if rock_top(record) else finding.details(record))


def rock_name(record: Record) -> str | None:
    """What to call the last layer: the user's name for it, or "rock" if logs or its velocity show that."""
    summary = record.summary
    if not (layers := layers_of(record)):
        return [None, *summary["settings"].get("names", ())[1:]][-1] or "rock"
    label = layers[-1].material
    is_logged = any(hole["met_rock"] and hole["model"] for hole in summary.get("boreholes", ()))
    is_rock = is_logged or velocity_of(summary["materials"][label]) > SATURATED_SOIL[1]
    return given_material_names(record).get(label) or ("rock" if is_rock else None)


def depth_in_words(subject: str, rows: Sequence[Depth], datum: str, where: str) -> Iterator[str]:
    """Sentences that keep how a depth varies from place to place apart from how well it is known."""
    depths = depths_in_words(rows)
    if " to " in depths:
        yield f"The depth to {subject} varies {where}, from {depths} m below {datum}."
    else:
        yield f"The depth to {subject} is {depths} m below {datum}."
    if half := leeway_of(rows):
        yield f"At any one place it is typically known to within {half} m either way, nine times in ten."
    else:
        yield "At most places it may lie deeper than that."
    if is_more_even_than_known(rows):
        yield "It may be less even than it is drawn."


def doubt_of_rock(record: Record, layers: list[Layer]) -> str:
    velocity = speed(velocity_of(record.summary["materials"][layers[-1].material]), 2)
    return f"At {velocity} that may be weak rock, or else dense or wet soil. A borehole would tell which."


def layering_in_words(record: Record, layers: list[Layer]) -> str:
    names, materials = layer_names(record), record.summary["materials"]
    each = (f"{names[one.material]} of {velocity_in_words(materials[one.material])}" for one in layers)
    return f"From the top down, the ground is {', over '.join(each)}."


def _sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z-])", text)


def _of_layers(record: Record, layers: list[Layer]) -> Iterator[str]:
    name = rock_name(record)
    yield from _of_rock(record, name or "the deepest layer", rock_top(record))
    if not name:
        yield doubt_of_rock(record, layers)
    yield layering_in_words(record, layers)
    labels = {layer.material for layer in layers}
    if others := [body for body in record.summary["bodies"] if body["material"] not in labels]:
        yield (
            f"It also holds {finding.counted(record.summary, others)}: "
            f"{finding.listed_bodies(record, others)}."
        )
    if may_be_gradient(record.summary, words_of(record).layout.lead_of_layers):
        yield "The change from one layer to the next may be gradual."


def _of_rock(record: Record, name: str, rows: list[Depth]) -> Iterator[str]:
    if not (reached := [row for row in rows if row["sampled"]]):
        yield f"The depth to {name} is not known, as no wave reached it."
        return
    stations = len(record.summary.get("ground") or rows)
    where = "along the line" if record.model.frame.dimension == 2 else "from place to place"
    yield from depth_in_words(name, reached, words_of(record).datum, where)
    if " to " in depths_in_words(reached):
        ends = (end(reached, key=lambda row: row["depth"])["station"] for end in (min, max))
        places = (place_in_file(record.survey, record.model.frame, np.array(each), finer=0) for each in ends)
        in_plan = (re.sub(r", (?:z|depth) \S+", "", each) for each in places)
        yield "It is shallowest under {}, and deepest under {}.".format(*in_plan)
    if len(reached) < stations:
        yield f"It was reached under {len(reached)} of the {stations} stations."


def _verdict_on_bodies(record: Record) -> str:
    words, summary = words_of(record), record.summary
    is_doubted = any(other_reading(summary.get("readings", [])))
    if not words.is_ground and (summary.get("flaws") or summary.get("damage")):
        return f"The {words.subject} {'may not be' if is_doubted else 'is not'} sound throughout."
    found = finding.counted(summary, summary["bodies"])
    return f"The survey suggests {found}, but not surely." if is_doubted else f"The survey shows {found}."


def _of_nothing(record: Record) -> Iterator[str]:
    words, summary = words_of(record), record.summary
    if doubt := finding.not_ruled_out(record):
        yield doubt
    elif words.is_from_above:
        yield "No sharp top of rock was found, nor any other boundary."
    elif words.is_ground:
        yield "No cavity or other distinct body was found between the sensors."
    else:
        yield f"No damage was found, which does not prove the {words.subject} sound."
    if finding.restriction_of(summary):
        yield "Only some kinds of boundary were sought, so that does not show that there is none."
    ground = finding.smooth_ground(record, "fits the measurements")
    yield f"{ground[0].upper()}{ground[1:]}."
    if words.is_from_above and not summary.get("boreholes"):
        yield "A borehole on the line would show which velocity marks the rock."
