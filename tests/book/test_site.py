"""The built book in a real browser. Sphinx cannot see bad LaTeX, or a page that is too wide."""

import re
import shutil
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

pytestmark = pytest.mark.site
ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "_build" / "html"
PAGES = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text())
WIDTHS = {"desktop": 1366, "phone": 375}

# Folded parts are opened, so that they are checked too.
PREPARE = """async () => {
  await window.MathJax?.startup?.promise;
  document.querySelectorAll("article details").forEach(box => box.open = true);
  document.querySelectorAll(".toggle-hidden").forEach(box => box.classList.remove("toggle-hidden"));
  await Promise.allSettled([...document.images].map(image => image.decode()));
}"""
BAD_FORMULAS = r"""() => {
  const article = document.querySelector("article").cloneNode(true);
  const all = selector => [...article.querySelectorAll(selector)];
  const bad = [
    ...all(".math").filter(formula => !formula.querySelector("mjx-container")),
    ...all("mjx-merror, mjx-container [style*='red']").map(part => part.closest("mjx-container")),
  ].map(formula => formula.textContent);
  all("pre, code, script, style, mjx-container, .math").forEach(part => part.remove());
  return bad.concat(article.textContent.match(/.{0,30}(\$[^\s\d]|\\[a-zA-Z(\[]).{0,30}/g) ?? []);
}"""
BAD_IMAGES = """() => [...document.querySelectorAll("article img")]
  .filter(image => !image.naturalWidth || image.alt.length < 20 || image.alt.endsWith(".png"))
  .map(image => image.src)"""
STRAY = re.compile(
    r"site-packages|ipykernel|Traceback|/(?:home|tmp|root|work|Users)/"
    r"|\b(?:Runtime|User|Future|Deprecation|Optimize|Integration)Warning"
)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address():
    assert (SITE / "index.html").exists(), "Build the book first: make book"
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def tab(browser, address):
    """A tab whose `problems` list failed requests, script errors, and requests to other hosts."""
    tab = browser.new_page(viewport={"width": WIDTHS["desktop"], "height": 900})
    tab.set_default_timeout(120_000)
    tab.problems = problems = []

    def refuse(route):
        problems.append(f"request to another host: {route.request.url}")
        route.abort()

    tab.route(lambda url: not url.startswith(address), refuse)
    tab.on("response", lambda reply: reply.status < 400 or problems.append(f"missing: {reply.url}"))
    tab.on("pageerror", lambda error: problems.append(f"script error: {error}"))
    yield tab
    tab.close()


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text()))


def is_broken(link):
    parts = urlsplit(link)
    path = SITE / unquote(parts.path).lstrip("/")
    return not path.is_file() or bool(
        parts.fragment and unquote(parts.fragment) not in anchors(path)
    )


def inspect(tab, address):
    """Everything that is wrong with the open page."""
    tab.evaluate(PREPARE)
    found = [f"formula: {text}" for text in tab.evaluate(BAD_FORMULAS)]
    found += [f"image: {source}" for source in tab.evaluate(BAD_IMAGES)]
    links = tab.eval_on_selector_all("a[href]", "links => links.map(link => link.href)")
    found += [f"link: {link}" for link in links if link.startswith(address) and is_broken(link)]
    outputs = "\n".join(tab.locator(".cell_output").all_text_contents())
    found += [f"output: {text}" for text in STRAY.findall(outputs)]
    for name, width in WIDTHS.items():
        tab.set_viewport_size({"width": width, "height": 900})
        tab.wait_for_timeout(400)  # the sidebars slide
        if tab.evaluate("document.documentElement.scrollWidth") > width:
            found.append(f"scrolls sideways: {name}")
    return found + sorted(set(tab.problems))  # the browser may ask twice for a missing file


@pytest.mark.parametrize("page", PAGES)
def test_page(tab, address, page):
    tab.goto(f"{address}{page}.html")
    assert inspect(tab, address) == []


def test_the_inspection_sees_each_kind_of_fault(tab, address):
    tab.goto(f"{address}book/noise/factor_models.html")
    faults = r"""<span class="math">\(\bm{x}\)</span> <p>$\alpha_1</p>
        <img src="absent.png" alt="A picture that is not there"> <a href="#absent">link</a>
        <div class="cell_output">RuntimeWarning</div> <div style="width: 900px">wide</div>"""
    tab.evaluate(PREPARE)
    tab.evaluate(
        """async faults => {
          document.querySelector("article").insertAdjacentHTML("beforeend", faults);
          await MathJax.typesetPromise();
        }""",
        faults,
    )
    kinds = [problem.split(":")[0] for problem in inspect(tab, address)]
    assert kinds == ["formula", "formula", "image", "link", "output", "scrolls sideways", "missing"]


def test_a_solution_is_folded_and_opens(tab, address):
    tab.goto(f"{address}book/counting/moments.html")
    solution = tab.locator(".solution").first
    text = solution.locator("section p").first
    expect(text).to_be_hidden()
    solution.locator("button.toggle-button").click()
    expect(text).to_be_visible()


def test_search_finds_a_chapter(tab, address):
    tab.goto(f"{address}search.html?q=freeness")
    expect(tab.locator("#search-results a[href*='noise/freeness']").first).to_be_visible(
        timeout=60_000
    )
    assert tab.problems == []


def test_every_notebook_can_be_downloaded_as_it_is_stored():
    notebooks = [
        path for page in PAGES if (path := Path(f"{page}.ipynb")) and (ROOT / path).exists()
    ]
    assert notebooks
    for path in notebooks:
        assert (SITE / "_sources" / path).read_bytes() == (ROOT / path).read_bytes()
