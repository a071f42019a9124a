"""The IRLS estimators and their standard errors, on stacks of arrays.

`tables.fit_tables` and `groups.fit_groups` take and return the stack along the first axis. Every
other function here keeps it along the *last* axis, so that numpy's inner loops run over many
studies rather than over a handful of categories.
"""
