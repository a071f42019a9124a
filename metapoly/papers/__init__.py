"""From a paper to the results that its tables offer.

file ─▶ printed table ─▶ layout ─▶ results ─▶ the author picks ─▶ study file
        formats/         detect/   results/   picking.py
"""
