"""What changed between surveys, in a few sentences."""

from collections.abc import Iterator

from ftt_dolfinx.results.entries import ChangeEntry, Missed, Range
from ftt_dolfinx.results.layers import material_names
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import (
    centre_in_words,
    count_in_words,
    depth_decimals,
    figures,
    rounded,
    size_in_words,
    size_unit,
    speed,
    velocity_unit,
)

_NAMED = 3  # changes of one survey


def change_finding(record: Record) -> str:
    """The last survey comes first. What stands before the first colon serves as a picture's title."""
    numbers = range(len(record.later), 0, -1)
    text = " ".join(sentence for number in numbers for sentence in of_survey(record, number))
    return text + " Brackets give 90 % ranges." * bool(record.summary["changes"])


def headline(record: Record, number: int) -> str:
    count, (first, *later) = len(changes_of(record, number)), record.summary["surveys"]
    between = f"from {first['survey']} to {later[number - 1]['survey']}"
    if not count:
        is_doubted = later[number - 1]["unexplained"] or later[number - 1].get("lost_signal")
        return f"{'A change is not ruled out' if is_doubted else 'No change found'} {between}"
    return f"{count_in_words(count).capitalize()} change{'s' * (count > 1)} {between}"


def changes_of(record: Record, number: int) -> list[ChangeEntry]:
    return [each for each in record.summary["changes"] if each["survey"] == number]


def of_survey(record: Record, number: int) -> Iterator[str]:
    if changes := changes_of(record, number):
        parts = [_in_words(record, each) for each in changes[:_NAMED]]
        parts += [f"and {len(changes) - _NAMED} smaller"] * (len(changes) > _NAMED)
        yield f"{headline(record, number)}: {'; '.join(parts)}."
        return
    own = record.summary["surveys"][number]
    which = "the other" if own["unexplained"] or own.get("lost_signal") else "all the"
    yield f"{headline(record, number)}: one ground explains {which} picks."
    yield from _of_missed(record, own["could_be_missed"])


def what_changed(record: Record, change: ChangeEntry) -> str:
    names = material_names(record.first) if len(record.summary["materials"]) > 1 else ["the ground"]
    was, becomes = names[change["material"]], names[change["becomes"]]
    if "depths" in change:
        is_deeper = change["depth_after"] > change["depth_before"]
        digits = max(depth_decimals(max(change["depth_before"], change["depth_after"])), 1)
        before = _depth_in_words(change["depth_before"], change["depth_before_range"], digits)
        after = _depth_in_words(change["depth_after"], change["depth_after_range"], digits)
        upper = becomes if is_deeper else was
        return f"the base of {upper} went from {before} to {after} down at a typical station"
    part = "all" if change["kind"] == "material" else "part"
    if was != becomes:
        return f"{part} of {was} became like {becomes}"
    return f"{part} of {was} became {'faster' if change['velocity_change'] > 0 else 'slower'}"


def velocity_change_in_words(change: ChangeEntry) -> str:
    (unit, size), (low, high) = velocity_unit(change["velocity_before"]), change["velocity_change_range"]
    change_of_velocity, is_bound = change["velocity_change"], change["velocity_change_is_bound"]
    weakest = low if change_of_velocity > 0 else high
    ends = change_of_velocity, *([weakest] if is_bound else [low, high])
    texts = rounded(2 * abs(change_of_velocity - weakest) / size, *(each / size for each in ends))
    by, *others = ("+" * (value > 0) + text for value, text in zip(ends, texts, strict=True))
    return (
        f"{by} {unit} or more (at least {others[0]})" if is_bound else f"{by} {unit} ({' to '.join(others)})"
    )


def _in_words(record: Record, change: ChangeEntry) -> str:
    frame = record.model.frame
    return (
        f"{what_changed(record, change)}, so that {size_in_words(change, frame.dimension)} centred at "
        f"{centre_in_words(record.survey, frame, change)} m changed by {velocity_change_in_words(change)} "
        f"from {speed(change['velocity_before'], 3)}"
    )


def _depth_in_words(depth: float, ends: Range, digits: int) -> str:
    low, high = ends
    return f"{depth:.{digits}f} m ({low:.{digits}f} to {high:.{digits}f})"


def _of_missed(record: Record, missed: Missed | None) -> Iterator[str]:
    if not missed:
        return
    unit, bodies = size_unit(record.model.frame.dimension), missed["bodies"]
    body = next((each for each in bodies if each["typical"]), None)
    if body and body["typical"]:
        poor = f"{figures(body['poor'], 2)} {unit}" if body["poor"] else "any size"
        yield (
            f"A change of {100 * body['velocity_share']:.0f} % in velocity could have been missed up to "
            f"about {figures(body['typical'], 2)} {unit} at a typical place, and up to {poor} where the rays "
            "tell least."
        )
    else:
        percent = 100 * bodies[-1]["velocity_share"]
        yield f"Even a large body that changed by {percent:.0f} % could have been missed."
    yield "First arrivals pass round a slow body, so a stronger change within one can hide as well."
    for number, move in enumerate(missed["moves"], 1):
        yield f"The base of layer {number} could have moved by about {figures(move, 2)} m unnoticed."
