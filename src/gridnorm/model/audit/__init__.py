"""The entries of a whole network, what is new among them, and their text.

entries.py   the Audit.
groups.py    its entries by level and rule, and their counts.
since.py     what is new since an earlier audit; matching.py pairs the entries of the two.
text.py      how it prints; merged_vertices.py shortens that, and names.py adds the names.
"""

# Pickles of release 1.0 look for all three classes here.
from gridnorm.model.audit.entries import Audit as Audit
from gridnorm.model.audit.groups import Group as Group
from gridnorm.model.audit.since import Since as Since
