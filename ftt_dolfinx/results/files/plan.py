"""What decides which files a result has."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.schema import Summary


class Plan(NamedTuple):
    """What is known of a result. Before a run it allows for every file that the result may have."""

    settings: Mapping[str, Any]
    dimension: int
    has_depths: bool
    ranks: int = 1
    is_trial: bool = False
    compared: int = 0  # the number of surveys in a comparison
    summary: Summary | None = None  # None before the run

    @classmethod
    def of(cls, record: Record, ranks: int = 1) -> Self:
        return cls.of_summary(record.summary, bool(record.snapshots), ranks)

    @classmethod
    def of_summary(cls, summary: Summary, has_series: bool, ranks: int = 1) -> Self:
        settings = summary["settings"] | {"series": has_series, "ensemble": summary.get("ensemble")}
        has_depths = bool(summary.get("depths") or summary.get("velocity_depths"))
        compared = len(summary.get("surveys", ()))
        return cls(settings, summary["dimension"], has_depths, ranks, "trial" in summary, compared, summary)

    def has_stations(self, least: int, *keys: str) -> bool:
        """Whether these lists of depths in the summary lie under so many stations, or may yet do."""
        if not (summary := dict[str, Any](self.summary or {})):
            return self.has_depths
        return len({tuple(row["station"]) for key in keys for row in summary.get(key) or ()}) >= least
