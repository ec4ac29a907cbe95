"""The book's figures. Each takes the numbers of a study and returns a matplotlib Figure."""

from ._assimilation import filter_cost, filter_track, forecast_errors, rank_histograms
from ._comparison import comparison
from ._diagram import nar_step
from ._equations import chaotic_flow
from ._extended_closure import errors_by_row, extended_ablation
from ._full_model import initial_conditions, resolution, step_order
from ._league import league, push_response
from ._memory import lag_benefits, memory_gain, memory_lengths
from ._other_readings import readings_side_by_side
from ._parameters import posteriors
from ._selection import consistency, memory_length, sparse_terms, spectra
from ._shocks import rebuilt_fields, recovery_by_modes, synchronization
from ._solution import high_mode_terms, space_time, truncated_spectra
from ._space_time import (
    best_against_matching_gap,
    blow_up_times,
    cfl_numbers,
    error_and_matching_gap,
    survival_rates,
)
from ._steps import autocorrelations, error_by_gap, marginal_densities, spectrum_by_gap
from ._style import save

__all__ = [
    "autocorrelations",
    "best_against_matching_gap",
    "blow_up_times",
    "cfl_numbers",
    "chaotic_flow",
    "comparison",
    "consistency",
    "error_and_matching_gap",
    "error_by_gap",
    "errors_by_row",
    "extended_ablation",
    "filter_cost",
    "filter_track",
    "forecast_errors",
    "high_mode_terms",
    "initial_conditions",
    "lag_benefits",
    "league",
    "marginal_densities",
    "memory_gain",
    "memory_length",
    "memory_lengths",
    "nar_step",
    "posteriors",
    "push_response",
    "rank_histograms",
    "readings_side_by_side",
    "rebuilt_fields",
    "recovery_by_modes",
    "resolution",
    "save",
    "space_time",
    "sparse_terms",
    "spectra",
    "spectrum_by_gap",
    "step_order",
    "survival_rates",
    "synchronization",
    "truncated_spectra",
]
