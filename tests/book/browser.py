"""A headless browser with no network, which notes all that goes wrong on a page."""

import contextlib
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

_BROWSERS = ["chromium", "chromium-browser", "google-chrome", "chrome", "msedge"]
_FAULTS = """() => [
  ...[...document.querySelectorAll("article .math")]
    .filter(math => !math.querySelector("mjx-container"))
    .map(math => `not typeset: ${math.textContent}`),
  // MathJax sets a macro that it does not know in red.
  ...[...document.querySelectorAll("mjx-merror, mjx-mtext[style*='red']")]
    .map(error => `bad TeX: ${error.closest("mjx-container").textContent}`),
  ...[...document.images]
    .filter(image => !image.naturalWidth || !image.alt || image.alt.includes("_images/"))
    .map(image => `image not loaded, or without alt text: ${image.src}`),
]"""
# Sphinx lists the best result last.
_FIRST_RESULTS = """queries => queries.map(
  query => Search._performSearch(...Search._parseQuery(query)).at(-1)?.[0]
)"""
_PHONE = {"width": 400, "height": 800}
_PHONE_FAULTS = """async () => {
  for (const fold of document.querySelectorAll("article details")) fold.open = true;
  await document.fonts.ready;
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  const all = selector => [...document.querySelectorAll(`article ${selector}`)];
  const isCut = box => box.clientWidth > 1 && box.scrollWidth > box.clientWidth + 4
    && getComputedStyle(box).overflowX != "visible" && !box.closest("mjx-assistive-mml, mjx-math");
  return [
    ...(document.documentElement.scrollWidth > innerWidth ? ["wider than a phone"] : []),
    ...all("*")
      .filter(box => isCut(box) && getComputedStyle(box).maskImage == "none")
      .map(box => `cut off with no cue: ${box.className} ${box.textContent.slice(0, 80)}`),
    ...all("figure img")
      .filter(image => image.closest("a")?.href != image.src)
      .map(image => `cannot be enlarged: ${image.alt}`),
  ];
}"""


@contextlib.contextmanager
def offline_browser():
    names = filter(None, [os.environ.get("BURGERS_BROWSER"), *_BROWSERS])
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("BURGERS_REQUIRE_BROWSER") else pytest.skip
        give_up("no Chromium or Chrome is on PATH; install one, or name it in BURGERS_BROWSER")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path) as opened,
    ):
        yield opened.new_context(offline=True, viewport={"width": 1400, "height": 900})


def faults_of(browser, html, name):
    """Return what is wrong with the page `name` of the book in `html`, on a desk and a phone."""
    with _watched(browser, html) as (page, faults):
        page.goto((html / f"{name}.html").as_uri())
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        faults += page.evaluate(_FAULTS)
        page.set_viewport_size(_PHONE)
        faults += page.evaluate(_PHONE_FAULTS)
    return faults


def search(browser, html, word):
    """Type `word` into the search box of the first page, and return the pages found, in order."""
    with _watched(browser, html) as (page, faults):
        page.goto((html / "index.html").as_uri())
        page.locator(".search-button__button:visible").first.click()
        page.locator("input[type=search]:visible").fill(word)
        page.keyboard.press("Enter")
        expect(page.locator("#search-results")).to_contain_text("Search finished", timeout=60_000)
        links = [link.get_attribute("href") for link in page.locator("#search-results a").all()]
    assert faults == []
    return [link.partition(".html")[0] for link in links]


def first_results(browser, html, queries):
    """Return the page that the search ranks first for each query, without typing each one."""
    with browser.new_page() as page:
        page.goto((html / "search.html").as_uri())
        page.wait_for_function("Search.hasIndex()")
        return dict(zip(queries, page.evaluate(_FIRST_RESULTS, queries), strict=True))


@contextlib.contextmanager
def _watched(browser, html):
    faults = []

    def on_console(message):
        if message.type == "error":
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith((html.as_uri() + "/", "data:")):
            faults.append(f"outside: {request.url}")

    with browser.new_page() as page:
        page.on("console", on_console)
        page.on("pageerror", lambda error: faults.append(f"script: {error}"))
        page.on("request", on_request)
        yield page, faults
