"""The chapter's tables and figures, from stored cases alone."""

from esmarkets.studies.priority_service.report.measures import *  # noqa: F403
from esmarkets.studies.priority_service.report.tables import *  # noqa: F403
