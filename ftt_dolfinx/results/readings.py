"""The distinct readings of the ground that carry weight, in words, and what would tell two of them apart."""

from collections.abc import Iterator

from ftt_dolfinx.results.entries import Reading, Rival
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.tubes import listed
from ftt_dolfinx.results.user_units import as_surveyed, count_in_words, figures, length_decimals, speed
from ftt_dolfinx.results.words import words_of

OTHER_SHAPE = 0.5  # intersection over union, below which a rival is another picture
_WORTH_TELLING = 0.2  # of the weight


def readings_of(record: Record) -> list[Reading]:
    """The summary's `readings`. Models with the same parts in much the same places are one reading."""
    winner = record.summary["evidence"][0]
    groups: dict[tuple[int, int, bool], list[Rival]] = {}
    for rival in (each for each in record.summary["evidence"] if each["weight"] or each is winner):
        is_elsewhere = _parts(rival) == _parts(winner) and rival["overlap"] < OTHER_SHAPE
        groups.setdefault((*_parts(rival), is_elsewhere), []).append(rival)
    result, *others = (
        Reading(
            weight=sum(each["weight"] for each in rivals),
            sentence=f"{_described(record, rivals[0])}{', in other places' * is_elsewhere}.",
            test=_test(record, rivals[0]) if rivals[0] is not winner else None,
        )
        for (*_, is_elsewhere), rivals in groups.items()
    )
    return [result, *sorted(others, key=lambda each: -each["weight"])]


def other_reading(readings: list[Reading]) -> Iterator[str]:
    """The finding's sentences on the weightiest other reading, if that has enough weight to be told."""
    for other in (each for each in readings[1:2] if each["weight"] >= _WORTH_TELLING):
        weights = f"{100 * other['weight']:.0f} % of the weight against {100 * readings[0]['weight']:.0f} %"
        sentence = other["sentence"]
        yield f"The picks allow another reading, with {weights}: {sentence[0].lower()}{sentence[1:]}"
        yield from filter(None, [other["test"]])


def _parts(rival: Rival) -> tuple[int, int]:
    return rival["materials"], rival["horizons"]


def _described(record: Record, rival: Rival) -> str:
    words = words_of(record)
    if rival["materials"] == 1:
        return f"No {words.body}{words.nor}, and at most a gradual change"
    velocities = [speed(each, 2) for each in rival["velocities"]]
    if not (layers := rival.get("layers")):
        host, *bodies = velocities
        subject = f"A {words.body}" if rival["boundaries"] == 1 else "Several bodies"
        return f"{subject} of {listed(bodies)} in a {words.host} of {host}"
    bodies = [each for number, each in enumerate(velocities) if number not in layers]
    return (
        f"{count_in_words(len(layers)).capitalize()} layers of {listed([velocities[n] for n in layers])}, "
        f"the last from about {figures(rival['last_top'] or 0.0, 2)} m down"
        + (f", and a {words.body} of {listed(bodies)}" if bodies else "")
    )


def _test(record: Record, rival: Rival) -> str | None:
    """A sentence on where to look, to tell a rival from the result."""
    if not (apart := rival.get("apart")):
        return None
    words = words_of(record)
    survey = record.survey
    digits = length_decimals(record.model.frame.scale)
    ours, theirs = (speed(each, 2) for each in apart["velocities"])
    place = as_surveyed(survey, dict(zip(survey.axes, apart["place"], strict=True)))
    there = "there"
    if apart["depth"] is not None:
        place = dict(list(place.items())[:-1])
        there = f"{figures(apart['depth'], 2)} m down"
    where = ", ".join(f"{axis} = {x:z.{digits}f}" for axis, x in place.items())
    longer = " Few rays reach so deep, so longer offsets may tell too." * (
        words.is_from_above and apart["is_deep"]
    )
    return (
        f"A {words.probe} at {where} m would tell them apart: "
        f"{there}, the result has {ours} and the other {theirs}.{longer}"
    )
