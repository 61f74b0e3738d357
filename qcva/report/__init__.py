"""`qcva compare`: every method on one problem, as a table and as a page."""

from qcva.options import ENCODING_SETTINGS

COMPARE_SETTINGS = (*ENCODING_SETTINGS, "backend", "time_limit")
