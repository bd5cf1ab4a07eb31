"""Lower bounds on the cost of any feasible design, and the relaxed network that they share.

`steady_cases` chooses the cases to keep, `link_options` lists what each link may do in them, and
`merged_links` joins parallel pipes into edges. The strategies `commodities` and `branching` both
start from those edges. docs/bounds.md says what is relaxed.
"""
