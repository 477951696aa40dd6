"""Picks, sensors and units: reading, screening and writing a survey, and its frame of coordinates."""

from ftt_dolfinx.survey.diagnosis import diagnose
from ftt_dolfinx.survey.frame import Frame
from ftt_dolfinx.survey.reading.files import read_survey
from ftt_dolfinx.survey.survey import Survey

__all__ = ["Frame", "Survey", "diagnose", "read_survey"]
