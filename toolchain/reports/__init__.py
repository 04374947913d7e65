"""Reports are data first: text and JSON are both made from `Report`."""

from spikeloom.reports.mapping import report_mapping
from spikeloom.reports.run import report_run
from spikeloom.reports.schema import Report

__all__ = ["Report", "report_mapping", "report_run"]
