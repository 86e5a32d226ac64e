"""The stages that compute volumes in place and simulate production.

- `volumes` sums each member's rock, pores and oil at rest, on the geological grid.
- `simulation` makes the plan that all members share, and runs each member on the simulation grid. `deck_members` takes
  its place in a study from a deck.
- `spread_sources` runs the members again on the mapped structure, to see where the ensemble's spread comes from.

`planning` makes a study's plan from `well_controls` and `well_completions`. `member_simulation` is the one way to run a
member, for these stages and for history matching: it hands a study's member to `study_member`, which builds the
simulator's input with `member_case`, and a deck's member to `imported_member`. Either gives its case to
`engines`, which chooses the simulator. `deck_simulation` runs one deck by itself, for `updip simulate`.
"""
