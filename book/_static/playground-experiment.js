// The playground's experiment: the truth, the truncation and the closure under one force.
const Experiment = (() => {
  const DT = 0.001;
  const TRUE_MODES = 127;
  const FORCED_MODES = 4;
  const SPIN_UP = 6; // Units of time before the closure begins to observe,
  // and for how long it has done so at each fit. The first is soon; two modes need the last.
  const TRAINING = [18, 72, 288];
  const BLOW_UP = 1e5;

  function gaussian() {
    const radius = Math.sqrt(-2 * Math.log(1 - Math.random()));
    return radius * Math.cos(2 * Math.PI * Math.random());
  }

  // Adds a model's present state to its mean energies, and notes the time of a blow-up.
  function record(model, samples, time) {
    const isBounded = model.u.every((x) => Math.abs(x) < BLOW_UP);
    if (!isBounded) model.blewUp ??= time;
    model.energy = model.energy.map((mean, k) => {
      const energy = model.u[2 * k] ** 2 + model.u[2 * k + 1] ** 2;
      return mean + (energy - mean) / samples;
    });
  }

  // The run's `advance` takes one step of the closure. Its `steps` count from the first fit, and
  // while they are negative the truth runs alone.
  function start({ modes, gap, sigma, viscosity }, normal = gaussian) {
    const delta = gap * DT;
    const closure = Method.closure(modes, viscosity, delta);
    const full = Method.solver(TRUE_MODES, viscosity, DT);
    const galerkin = Method.solver(modes, viscosity, DT);
    const spinUpSteps = Math.ceil(SPIN_UP / delta);
    const ends = TRAINING.map((time) => Math.ceil((SPIN_UP + time) / delta));
    const stepsToFit = ends[0];
    const fits = ends.map((end) => end - stepsToFit);
    let samples = 0; // The spectra begin anew at each fit, so they hold no state that it has seen.

    const model = (u) => ({ u, energy: Array(modes).fill(0) });
    const truth = model(Method.resize([], TRUE_MODES));
    const models = { truth };
    const run = { models, modes, sigma, delta, stepsToFit, steps: -stepsToFit, advance };

    // Takes Gap small steps of the truth and the truncation, and returns their mean force.
    function takeSmallSteps() {
      const meanForce = Method.resize([], modes);
      const strength = sigma / 2 / Math.sqrt(DT);
      for (let n = 0; n < gap; n++) {
        const force = Method.resize([], FORCED_MODES).map(() => strength * normal());
        Method.resize(force, modes).forEach((x, i) => (meanForce[i] += x / gap));
        truth.u = full(truth.u, force);
        if (models.truncation) models.truncation.u = galerkin(models.truncation.u, force);
      }
      return meanForce;
    }

    function advance() {
      const before = Method.resize(truth.u, modes);
      const meanForce = takeSmallSteps();
      const after = Method.resize(truth.u, modes);
      run.steps++;
      if (run.steps > 0) {
        models.closure.u = closure.step(models.closure.u, meanForce, normal);
        samples++;
        for (const one of Object.values(models)) record(one, samples, run.steps * delta);
      }
      if (run.steps + stepsToFit > spinUpSteps) closure.observe(before, after, meanForce);
      if (fits.includes(run.steps)) {
        run.coefficients = closure.fit();
        samples = 0;
      }
      if (run.steps === 0) {
        models.truncation = model(after);
        models.closure = model(after);
      }
    }
    return run;
  }

  return { start };
})();
