"""The book's experiments. A study takes `Settings` and returns labelled numbers.

The studies of Figures 1 to 7 have their code in the cells of their chapters, and the others have it
here. Results are cached. `stored(study)` gives the one that was computed at the paper's scale.
"""

from .applications.filtering import filter_baselines, filtering
from .applications.force_memory import force_memory, memory_by_step
from .applications.forecasts import forecast_skill
from .applications.shock_recovery import shock_recovery
from .claims.verdicts import tally, verdicts
from .closures.ablation import extended_ablation
from .closures.distant_flows import distant_flows
from .closures.extended_closure import extended_targets, extended_transfer
from .closures.force_free import force_free
from .closures.league import League
from .closures.league_table import league_table
from .closures.push import push_response
from .common.error_bars import by_mode
from .common.experiment import Candidate, Experiment
from .common.scores import errors_by_mode, worst
from .common.settings import Settings, each_setting, runs_for, sizes_of
from .common.stored import code_links, in_chapter, stored
from .common.sweep import for_each, labelled, sweep
from .equations.chaotic_flow import chaotic_domains, chaotic_flow
from .equations.neighbouring_flows import neighbouring_flows
from .full_model.accuracy import resolution, step_order
from .full_model.side_by_side import side_by_side
from .full_model.steady_state import initial_conditions, steady_state
from .selection.aliasing import aliased_slope
from .selection.alternatives import nonlinear_galerkin, richer_noise
from .selection.consistency import data_needed
from .selection.pool import conditioning, model_pool, pool_stability
from .selection.refits import fit_scatter, one_mode, with_scatter
from .selection.sparse_terms import sparse_terms
from .steps.acf_norms import other_acf_errors
from .steps.cfl import cfl_by_grid, long_runs, matching_gap
from .steps.conjecture import cfl_conjecture
from .steps.least_error import least_error
from .steps.other_readings import other_readings
from .steps.survival import fates, largest_gap

memory_length = in_chapter("selection", "memory_length")
spectra = in_chapter("selection", "spectra")
consistency = in_chapter("estimation", "consistency")
step_errors = in_chapter("deterministic-response", "step_errors")
marginal_statistics = in_chapter("deterministic-response", "marginal_statistics")
stability_limits = in_chapter("space-time", "stability_limits")
parameter_estimates = in_chapter("parameters", "parameter_estimates")

__all__ = [
    "Candidate",
    "Experiment",
    "League",
    "Settings",
    "aliased_slope",
    "by_mode",
    "cfl_by_grid",
    "cfl_conjecture",
    "chaotic_domains",
    "chaotic_flow",
    "code_links",
    "conditioning",
    "consistency",
    "data_needed",
    "distant_flows",
    "each_setting",
    "errors_by_mode",
    "extended_ablation",
    "extended_targets",
    "extended_transfer",
    "fates",
    "filter_baselines",
    "filtering",
    "fit_scatter",
    "for_each",
    "force_free",
    "force_memory",
    "forecast_skill",
    "initial_conditions",
    "labelled",
    "largest_gap",
    "league_table",
    "least_error",
    "long_runs",
    "marginal_statistics",
    "matching_gap",
    "memory_by_step",
    "memory_length",
    "model_pool",
    "neighbouring_flows",
    "nonlinear_galerkin",
    "one_mode",
    "other_acf_errors",
    "other_readings",
    "parameter_estimates",
    "pool_stability",
    "push_response",
    "resolution",
    "richer_noise",
    "runs_for",
    "shock_recovery",
    "side_by_side",
    "sizes_of",
    "sparse_terms",
    "spectra",
    "stability_limits",
    "steady_state",
    "step_errors",
    "step_order",
    "stored",
    "sweep",
    "tally",
    "verdicts",
    "with_scatter",
    "worst",
]
