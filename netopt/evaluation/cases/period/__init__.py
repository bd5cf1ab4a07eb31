"""Extended-period simulation: steps any solver through time, as EPANET does.

It copies EPANET's faults. Beside those that the manual names:

- A rule's SYSTEM DEMAND adds up the positive demand categories, not the junctions' net demands.
- Times in controls and rules are rounded down to a whole second.
- A rule's action STATUS IS ACTIVE changes nothing, but still overrules rules of lower priority.
- In a rule, a pipe's SETTING is its roughness, and a reservoir's level is measured from its head
  before any pattern is applied.
"""
