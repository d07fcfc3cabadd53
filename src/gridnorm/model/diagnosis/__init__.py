"""Why a grid cannot solve. Only `repair` comes here, and nothing is changed.

A cause is proved, unless its message says "likely". Each check gives at most one for an island, on
the element that is most to blame, except that each faulty branch or bus gets its own. `causes.py`
runs them all, and `island.py` has what they read.
"""
