"""The live page: its numbers are the library's, and it behaves as it says."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import burgers
from burgers_book.locations import root

BOOK = root() / "book"
SEEDED = "let state = 1; Math.random = () => (state = (state * 48271) % 2147483647) / 2147483647"
# Feeds the page's own experiment with given normal numbers, and returns what it made of them.
REPLAY = """given => {
  const [settings, normals, steps] = JSON.parse(given);
  let drawn = 0, forcing = 0;
  const perStep = 8 * settings.gap;
  const run = Experiment.start(settings, () => (forcing++ < perStep ? normals[drawn++] : 0));
  const states = { truth: [], truncation: [], closure: [] };
  while (run.steps < steps) {
    forcing = 0;
    run.advance();
    for (const name in run.models) states[name].push(run.models[name].u.slice(0, 16));
  }
  return JSON.stringify({ ...states, fit: run.coefficients, energy: run.models.closure.energy });
}"""

# Notes the closure's noise level, its energy and its state just before and after the second fit.
SECOND_FIT = """() => {
  const run = Experiment.start({ modes: 2, gap: 20, sigma: 1, viscosity: 0.02 });
  return [2699, 2701].map(steps => {
    while (run.steps < steps) run.advance();
    return { noise: run.coefficients[0].noise, ...run.models.closure };
  });
}"""

# Has each run begin with spectra like those at K = 2, where the truncation's is 17 times too high.
PILE_UP = """() => {
  const start = Experiment.start;
  const model = (...energy) => ({ u: [0, 0, 0, 0], energy });
  const models = { truth: model(0.55, 0.28), truncation: model(5, 4.8), closure: model(0.5, 0.3) };
  Experiment.start = (settings) => ({ ...start(settings), models, steps: 1 });
}"""


@pytest.fixture
def open_page(browser, tmp_path):
    form = re.search(r"(?s)<form.*</form>", (BOOK / "playground.md").read_text("utf-8"))[0]
    scripts = [f'<script src="{js.as_uri()}"></script>' for js in BOOK.glob("_static/play*.js")]
    path = tmp_path / "page.html"
    path.write_text(f'<meta charset="utf-8">{"".join(scripts)}{form}', encoding="utf-8")
    with browser.new_page() as page:
        page.add_init_script(SEEDED)

        def opened(motion):
            page.emulate_media(reduced_motion=motion)
            page.goto(path.as_uri())
            return page

        yield opened


def test_the_steps_and_the_fit_are_the_library_s(open_page):
    gap = 20
    dt = 0.001
    sigma = 0.5
    spun_up = 300
    fitted = 1200
    steps = 25
    normals = np.random.default_rng(0).standard_normal(8 * gap * (fitted + steps))
    settings = {"modes": 8, "gap": gap, "sigma": sigma, "viscosity": 0.03}
    given = json.dumps([settings, normals.tolist(), steps])  # Playwright is slow with long lists.
    found = json.loads(open_page("reduce").evaluate(REPLAY, given))
    page = {
        name: np.array(found[name]).view(complex) for name in ("truth", "truncation", "closure")
    }

    force = sigma / 2 / np.sqrt(dt) * normals.view(complex).reshape(1, -1, 4)
    full = burgers.FullModel(0.03, sigma)
    truth = full.simulate(
        (fitted + steps) * gap * dt, gap=gap, keep=8, initial=np.zeros(127), force=force
    )
    assert_allclose(page["truth"], truth.u[0, 1:], atol=1e-10)

    seen = burgers.Trajectories(
        truth.u[:, spun_up : fitted + 1], gap * dt, truth.force[:, spun_up:fitted], 0.03
    )
    model = burgers.fit(seen)
    expected = np.hstack([model.coefficients[name] for name in "vRw"])
    assert_allclose([mode["c"] for mode in found["fit"]], expected, rtol=1e-6)
    assert_allclose([mode["noise"] for mode in found["fit"]], model.noise_std, rtol=1e-6)

    start = truth.u[:, fitted]
    time = steps * gap * dt
    cut = full.galerkin(8).simulate(time, gap=gap, initial=start, force=force[:, fitted * gap :])
    assert_allclose(page["truncation"], cut.u[0], atol=1e-9)
    quiet = replace(model, noise_std=np.zeros(8))
    closed = quiet.simulate(time, initial=start, force=truth.force[:, fitted:])
    assert_allclose(page["closure"], closed.u[0], atol=1e-8)
    assert_allclose(found["energy"], np.mean(abs(closed.u[0, 1:]) ** 2, axis=0), rtol=1e-6)


def test_it_learns_again_from_more_data_and_the_spectra_begin_anew(open_page):
    before, after = open_page("reduce").evaluate(SECOND_FIT)
    assert after["noise"] != before["noise"]
    assert_allclose(after["energy"], abs(np.array(after["u"]).view(complex)) ** 2)


def test_it_starts_by_itself_and_shows_a_blow_up(open_page):
    page = open_page("no-preference")
    page.locator("[name=gap]").fill("200")
    page.locator("[name=hurry]").check()
    expect(page.locator(".fields .closure")).to_contain_text("blew up, t =", timeout=120_000)
    expect(page.locator(".fields .truncation")).to_contain_text("% off")
    expect(page.locator(".spectra polyline")).to_have_count(2)


def test_every_spectrum_lies_inside_the_chart(open_page):
    page = open_page("reduce")
    page.evaluate(PILE_UP)
    page.locator("[name=modes]").fill("2")
    lines = page.locator(".spectra polyline").all()
    heights = [
        float(y) for line in lines for y in re.findall(r",(\S+)", line.get_attribute("points"))
    ]
    assert len(heights) == 6
    assert 25 <= min(heights) < max(heights) <= 190


def test_the_sliders_have_names_and_agree_with_the_run_after_back(open_page, tmp_path):
    page = open_page("reduce")
    for name in "Gap", "force σ", "viscosity ν":
        expect(page.get_by_role("slider", name=name, exact=True)).to_be_visible()
    modes = page.get_by_role("slider", name="modes K", exact=True)
    modes.fill("3")
    (tmp_path / "other.html").write_text("Another page")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    page.wait_for_timeout(200)  # The browser restores a form some time after it has loaded.
    expect(page.locator("output").first).to_have_text(modes.input_value())


def test_with_reduced_motion_it_waits_to_be_started(open_page):
    page = open_page("reduce")
    page.wait_for_timeout(500)
    expect(page.locator(".status")).to_have_text("learning: 0%")
    page.get_by_role("button", name="Start").click()
    expect(page.locator(".status")).not_to_have_text("learning: 0%", timeout=60_000)
