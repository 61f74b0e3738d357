"""`qcva compare`: every method on one problem, as a table and as a page."""
