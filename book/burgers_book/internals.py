"""The private names of the library that the book uses. No other module may import one.

A study makes the public call wherever that serves. What remains is here for one of four needs:

1. Many fits in one pass. `burgers.fit` reads its data for one model, and the training runs at the
   paper's scale are too long to keep or to simulate again for each.
2. Passes that resume. The cache keeps what each part of eight runs gives, so a study must see them.
3. Statistics of models that blow up, and error bars of measures that only the book has.
4. The library's plumbing, so that the book checks, warns, writes and uses threads as it does.
"""

# ruff: noqa: F401, I001

# 1. Many fits in one pass.
from burgers.inference.block_products import (
    BlockProducts,  # The sums by stretch of time, from which Figure 3 takes every shorter run.
)
from burgers.inference.evidence import (
    Evidence,  # The sums of a fit, which add over runs and narrow to fewer terms.
    evidence_collector,  # Gathers them in a pass that other fits share.
    gather_evidence,  # Gathers them once for several nested models, without diagnosis.
    regressors_for,  # The columns that `BlockProducts` multiplies.
)
from burgers.inference.normal_equations import (
    NormalEquations,  # Solves Figure 3's sums, with standard errors.
)
from burgers.inference.regression import (
    solve,  # Turns evidence into a model, also without some of its terms.
)
from burgers.inference.selection import (
    scatter,  # The consistency of a fit, for models that `select` does not run.
    trial_of,  # Puts cached scores before the rule of `select`.
)
from burgers.language.closures import (
    COUPLINGS,  # The terms that one recipe for data without their force leaves out.
    PAPERS_FORMS,  # Which of the built-in forms are the paper's.
    Closure,  # The terms that evidence is gathered for.
    Scheme,  # The ablation varies how the extended closure steps.
    closure_for,  # The closure that the arguments of `fit` ask for.
)

# 2. Passes that resume.
from burgers.data.trajectories import (
    unchecked,  # Alters a chunk of a pass without reading all its numbers again.
)
from burgers.models.collectors import (
    Coarsened,  # Lets one simulation serve every K and Gap.
    Collector,  # The type of what gathers sums over a part.
    Layout,  # What a collector is told of its part.
    Part,  # The unit of work that is cached.
    Together,  # Runs the collectors whose results the cache lacks.
    collect_part,  # Runs a collector over one part.
    stream_parts,  # Cuts a stream into parts.
)
from burgers.models.stream import (
    PART,  # The runs in a part. Samples that are multiples of it share entries of the cache.
)
from burgers.statistics import (
    SummaryCollector,  # The collector behind `summarize`.
    merge,  # Joins the parts' summaries, even if no run survived.
)

# 3. Statistics.
from burgers.statistics import (
    collect,  # `summarize` refuses runs that all blew up, which a study must report.
    compare_survivors,  # So does `compare`; this gives NaN.
)
from burgers.statistics.collector import (
    Source,  # The type of what `summarize` takes.
)
from burgers.statistics.jackknife import (
    Means,  # The jackknife, for ratios and slopes.
    between,  # The same for a measure of two ensembles.
)
from burgers.statistics.measures import (
    mean_products,  # The autocorrelation with its replicates, for other norms of its error.
)
from burgers.statistics.summary import (
    steps_within,  # Those norms must end at the same lag as that of `compare`.
)

# 4. Plumbing.
from burgers.models.full import (
    rounded_up,  # Durations must be whole numbers of steps, whatever dt a reader chooses.
)
from burgers.models.simulator import (
    Simulator,  # The type of any model.
    require_model,  # The league refuses what is no model.
)
from burgers.models.stepping import (
    PIECE,  # A timing must know after how many steps runs that blew up are stopped.
)
from burgers.runtime import (
    checks,  # Refuses bad arguments in the library's words.
    cluster,  # `burgers book --scheduler` tries the connection before any work.
    machine,  # The cores for a build, and the CPU that a timing belongs to.
    typed,  # Reads "0.01/pi" as the commands do.
)
from burgers.runtime.atomic import (
    replacing,  # A writer that is killed leaves no half of a file.
)
from burgers.runtime.notices import (
    ignoring,  # Silences an expected warning in one thread.
    recording,  # The cache keeps a result's warnings,
    warn,  # and repeats them with it.
)
from burgers.runtime.parallel import (
    checkpoint,  # Lets Ctrl-C end a wait for the cache.
    ordered_map,  # Sweeps share their threads, and their cluster, with the simulations in them.
)
