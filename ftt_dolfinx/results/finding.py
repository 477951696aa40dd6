"""The result in a few sentences, in the words of the survey's trade."""

from collections.abc import Iterator, Sequence

from ftt_dolfinx.results.anisotropy import anisotropy_in_words
from ftt_dolfinx.results.damage import share_in_words, wall_in_words
from ftt_dolfinx.results.entries import BodyEntry, Damage, Depth, Flaw, RockVelocity, VelocityDepth
from ftt_dolfinx.results.gravity import gravity_in_words
from ftt_dolfinx.results.layers import (
    Layer,
    depths_in_words,
    is_more_even_than_known,
    layers_of,
    leeway_of,
    may_be_gradient,
    rock_top,
)
from ftt_dolfinx.results.least_found import least_found_in_words
from ftt_dolfinx.results.lost.words import lost_in_words, unlogged_in_words
from ftt_dolfinx.results.mispicks import groups_in_words
from ftt_dolfinx.results.piles import late_runs
from ftt_dolfinx.results.radar import radar_in_words
from ftt_dolfinx.results.readings import other_reading
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.schema import Summary
from ftt_dolfinx.results.tubes import interval_in_words, listed, tubes_in_words
from ftt_dolfinx.results.user_units import (
    body_velocity_in_words,
    centre_in_words,
    count_in_words,
    length_decimals,
    size_in_words,
    speed,
    top_in_words,
    velocity_in_words,
    velocity_of,
)
from ftt_dolfinx.results.velocity_depths import contours_of
from ftt_dolfinx.results.words import words_of

_NAMED_BODIES = 3


def finding(record: Record) -> str:
    """What stands before the first colon serves as a picture's title."""
    summary, layers = record.summary, layers_of(record)
    if layers:
        lead = words_of(record).of_layers(record, layers) or list(_of_layers(record, layers))
    elif marker := summary.get("rock_velocity"):
        lead = [
            f"Rock under ground that stiffens gradually: the logs mark it at {marker_in_words(marker)}.",
            f"Its top lies {_below_surface(record, rock_top(record))}.",
        ]
    else:
        lead = of_bodies(record) or _of_no_boundary(record)
    return " ".join(with_reservations(record, lead, details(record)))


def details(record: Record) -> list[str]:
    """The sentences on the depths to velocities, where those are the news, and on what radar measures."""
    summary = record.summary
    contours = _of_contours(record) if has_telling_contours(record) else ()
    return [*contours, *([radar_in_words(record.sampled_velocities())] if summary.get("radar") else [])]


def of_bodies(record: Record) -> list[str]:
    """The sentences on a pile's flaws or on other bodies, if there are any."""
    summary = record.summary
    if flaws := summary.get("flaws"):
        return list(_of_flaws(record, flaws))
    if not (bodies := summary["bodies"]):
        return []
    host = f"{words_of(record).host} of {_host(record)}"
    return [f"{counted(summary, bodies).capitalize()} in a {host}: {listed_bodies(record, bodies)}."]


def not_ruled_out(record: Record) -> str | None:
    """Where no boundary was found, the sentence on picks that forbid an all-clear, if any do."""
    if lost := _lost(record):
        return f"A {words_of(record).body} is not ruled out, as the signal is lost: {lost}."
    if record.summary.get("unexplained"):
        return (
            f"A body is not ruled out: {groups_in_words(record)}, and no model that was tried explains that."
        )
    return None


def with_reservations(record: Record, lead: list[str], details: list[str]) -> list[str]:
    """The `lead` and the `details`, among the sentences that any account of this result must have."""
    summary = record.summary
    words = words_of(record)
    lost = _lost(record)
    has_news = bool(summary["depths"] or summary["bodies"] or summary.get("flaws"))
    sentences = list(lead)
    if lost and has_news:
        sentences.insert(
            1, f"The signal is also lost, which may be {words.unseen_body} that the model lacks: {lost}."
        )
    if summary.get("unlogged"):
        sentences.append(unlogged_in_words(record.survey, record.model.frame, summary["unlogged"]))
    sentences += details
    are_flaws = summary.get("flaws") and late_runs(record) == summary.get("unexplained")
    if summary.get("unexplained") and (has_news or lost) and not are_flaws:
        sentences.append(f"That may not be all: {groups_in_words(record)}.")
    if (least := summary.get("least_found")) and not has_news:
        sentences.append(least_found_in_words(least))
    if damage := summary.get("damage"):  # format version 1 did not keep it
        sentences.append(_of_damage(record, damage))
    if summary["anisotropy"]:
        sentences.append(anisotropy_in_words(summary["anisotropy"], record.model.frame, words))
    if summary.get("gravity") and summary["bodies"]:
        sentences.append(gravity_in_words(summary["bodies"][:_NAMED_BODIES], record.model.frame.dimension))
    sentences += other_reading(summary.get("readings", []))
    if any("(" in sentence for sentence in sentences):
        sentences.append("Brackets give 90 % ranges.")
    return sentences


def marker_in_words(marker: RockVelocity) -> str:
    return velocity_in_words({**marker, "velocity_is_upper_bound": False})


def _lost(record: Record) -> str:
    return lost_in_words(record.survey, record.model.frame, record.summary.get("lost_signal", []))


def has_telling_contours(record: Record) -> bool:
    """Whether there are depths to velocities that were asked for, or that stand in for the rock's."""
    settings = record.summary["settings"]
    is_wanted = settings.get("contours") or settings.get("classes") or not rock_top(record)
    return bool(record.summary.get("velocity_depths") and is_wanted)


def _of_no_boundary(record: Record) -> list[str]:
    if doubt := not_ruled_out(record):
        return [doubt, f"For the other picks, {smooth_ground(record, 'fits')}."]
    return [_of_smooth_ground(record)]


def smooth_ground(record: Record, verb: str) -> str:
    """A clause on ground with no boundary. The `verb` says what a uniform velocity does."""
    host = record.summary["materials"][0]
    low, high = record.sampled_velocities()
    if host["variation"] == "constant":
        return f"a uniform {velocity_in_words(host)} {verb}"
    return f"the velocity changes gradually from {speed(low)} to {speed(high)}"


def _of_smooth_ground(record: Record) -> str:
    ground = smooth_ground(record, "explains them")
    words = words_of(record)
    caveat = f" That does not prove the {words.subject} sound." * (not words.is_ground)
    none = f"No {words.body} found{words.nor}"
    if restriction := restriction_of(record.summary):
        return f"{none}, as {restriction}: {ground}. That does not show that there is none."
    return f"{none}, as the picks show no sharp boundary: {ground}.{caveat}"


def restriction_of(summary: Summary) -> str | None:
    """A clause that names the options which kept the search from trying every boundary, if any did."""
    settings = summary["settings"]
    if settings.get("materials") == 1:
        return "--materials 1 forbids any boundary"
    narrowing = {
        "--method paper": settings.get("method") == "paper",
        "--velocities": any(settings.get("velocities", ())),
        "--void": settings.get("void"),
        "--sigma": settings.get("sigma"),
        "--rim": settings.get("rim"),
        "--pin": settings.get("pin"),
    }
    given = [option for option, is_given in narrowing.items() if is_given]
    return f"only what suits {listed(given)} was tried" if given else None


def _host(record: Record) -> str:
    return velocity_in_words(record.summary["materials"][0])


def _of_flaws(record: Record, flaws: list[Flaw]) -> Iterator[str]:
    parts = [
        f"at {interval_in_words(record.survey, record.model.frame, flaw)}, nearest {tubes_in_words(flaw)}, "
        f"where the arrival time is up to {100 * flaw['time_increase']:.0f} % longer "
        f"and the velocity is {'' if flaw['body'] else 'at least '}{100 * flaw['velocity_loss']:.0f} % lower"
        for flaw in flaws[:_NAMED_BODIES]
    ]
    parts += [f"and {len(flaws) - _NAMED_BODIES} deeper"] * (len(flaws) > _NAMED_BODIES)
    count = f"{count_in_words(len(flaws)).capitalize()} flaw{'s' * (len(flaws) > 1)}"
    yield f"{count} in a pile of {_host(record)}: {'; '.join(parts)}."
    slow = {flaw["body"] for flaw in flaws}
    if None in slow:
        which = "it" if len(flaws) == 1 else "them all"
        yield f"The logs show {which}, but the model does not outline {which}."
    if fast := [body for number, body in enumerate(record.summary["bodies"], 1) if number not in slow]:
        yield f"It also has {counted(record.summary, fast)}: {listed_bodies(record, fast)}."


def _of_layers(record: Record, layers: list[Layer]) -> Iterator[str]:
    summary = record.summary
    velocities = " over ".join(velocity_in_words(summary["materials"][layer.material]) for layer in layers)
    others = [body for body in summary["bodies"] if all(body["material"] != each.material for each in layers)]
    also = f" and {counted(summary, others)}" if others else ""
    yield f"{count_in_words(len(layers)).capitalize()} layers{also}: {velocities}."
    for number, layer in enumerate(layers[:-1], 1):
        if not layer.bases:
            yield f"No ray reaches the base of layer {number}, so its depth is not known."
            continue
        yield f"The base of layer {number} lies {_below_surface(record, layer.bases)}."
        if layer.bottomless:
            yield f"Under {layer.bottomless} of the stations it goes on below the foot of the model."
        if layer.absent:
            yield f"That layer is missing, or too thin to outline, under {layer.absent} of the stations."
    if top := top_in_words(summary["materials"][layers[-1].material]):
        yield f"Just under its top, layer {len(layers)} has {top}."
    if others:
        yield f"The {'body is' if len(others) == 1 else 'bodies are'} {listed_bodies(record, others)}."
    if may_be_gradient(summary, words_of(record).layout.lead_of_layers):
        yield "A steep gradient would fit the picks about as well, so these boundaries may be gradual."


def _of_contours(record: Record) -> Iterator[str]:
    for contour in contours_of(record):
        if reached := contour.reached:
            yield f"The ground reaches {speed(contour.velocity)} at {_below_surface(record, reached)}."
        else:
            yield f"No ray reaches ground of {speed(contour.velocity)}."


def _below_surface(record: Record, rows: Sequence[Depth | VelocityDepth]) -> str:
    where = " at a typical station" * (len(record.summary.get("ground", ())) != 1)
    leeway = f"give or take {half} m{where}" if (half := leeway_of(rows)) else "or deeper"
    caveat = ", and may be less even than drawn" * is_more_even_than_known(rows)
    depths = depths_in_words(rows)
    varying = ", from place to place" * (" to " in depths)
    return f"{depths} m below {words_of(record).datum}{varying} ({leeway}){caveat}"


def counted(summary: Summary, bodies: list[BodyEntry]) -> str:
    slow = sum(body["velocity"] < velocity_of(summary["materials"][0]) for body in bodies)
    counts = {kind: count for kind, count in (("slow", slow), ("fast", len(bodies) - slow)) if count}
    words = " and ".join(f"{count_in_words(count)} {kind}" for kind, count in counts.items())
    return f"{words} {'body' if max(counts.values()) == 1 else 'bodies'}"


def listed_bodies(record: Record, bodies: list[BodyEntry]) -> str:
    frame, materials = record.model.frame, record.summary["materials"]
    parts = [
        f"{size_in_words(body, frame.dimension)} centred at {centre_in_words(record.survey, frame, body)} m, "
        f"{body_velocity_in_words(body, materials[body['material']])}"
        for body in bodies[:_NAMED_BODIES]
    ]
    return "; ".join(parts + [f"and {len(bodies) - _NAMED_BODIES} smaller"] * (len(bodies) > _NAMED_BODIES))


def _of_damage(record: Record, damage: Damage) -> str:
    frame = record.model.frame
    whole = "section" if frame.dimension == 2 else "volume"
    if damage["wall"] is None:
        return f"The slow part takes {share_in_words(damage)} of the {whole} between the tubes."
    wall = f"the thinnest sound wall is {wall_in_words(damage, length_decimals(frame.scale))},"
    return (
        f"The slow part takes {share_in_words(damage)} of the {whole}, "
        f"and {wall if damage['wall'] else 'it reaches the rim'} near sensor {damage['wall_sensor']}."
    )
