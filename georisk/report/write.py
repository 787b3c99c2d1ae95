"""Everything that is written for people to look at.

To draw the figures only once: `write_report(tree, folder, write_figures(tree, folder))`.
"""

from georisk.report.figures import write_figures
from georisk.report.page import write_report
from georisk.report.workbook import write_workbook

__all__ = ["write_figures", "write_report", "write_workbook"]
