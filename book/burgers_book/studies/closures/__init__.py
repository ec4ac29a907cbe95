"""Closures beyond the paper's: the extended closure, and the league in which all of them meet.

- `league` is the door. It takes its runs from `league_runs`, its entrants from `rivals` and
  `network`, and its measures from `judge` (spectrum, ACF, densities), `flux`, `response` and
  `timing`.
- `targets` says what counts as good.
- Every other module holds studies.
"""
