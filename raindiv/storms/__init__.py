"""The arithmetic of the storm check, on arrays of 10-minute bins.

`raindiv/results/storms/__init__.py` has its purpose, its terms and the order of its steps. In that order:

    spans.py       which bins make up each storm
    agreement.py   one link against one witness: where it is too shallow, and how deep it may have been
    added_time.py  from such bounds to the seconds that they add above each depth
    stakes.py      from those seconds to how far the levels move
"""
