"""Real Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PHONE = {"viewport": {"width": 375, "height": 667}, "is_mobile": True, "has_touch": True}
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PATIENCE_MS = 30_000

REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation", (event) =>
    console.error(`CSP violation: ${event.violatedDirective} ${event.blockedURI}`))"""


def find_chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def launch():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=FLAGS)


class Browsers:
    """Opens pages that share no storage, and collects their console errors."""

    def __init__(self, chromium):
        self.chromium = chromium
        self.contexts, self.errors, self.expected = [], [], []

    def page(self, **options):
        """Takes `new_context`'s options, such as `**PHONE`. `page.context.new_page()` is a tab."""
        context = self.chromium.new_context(**{**DESKTOP, **options})
        context.set_default_timeout(PATIENCE_MS)
        context.add_init_script(REPORT_VIOLATIONS)
        context.on("console", self._note)
        context.on("weberror", lambda failure: self.errors.append(str(failure.error)))
        self.contexts.append(context)
        return context.new_page()

    def allow(self, *fragments):
        """Expect errors that hold any of these. Chromium logs every failed request as one."""
        self.expected += fragments

    def _note(self, message):
        if message.type == "error":
            self.errors.append(message.text)

    def close(self):
        for context in self.contexts:
            context.close()
        unexpected = [e for e in self.errors if not any(part in e for part in self.expected)]
        assert not unexpected, f"the browser logged errors: {unexpected}"


def assert_accessible(page):
    """No axe-core violations, and nothing wider than the screen."""
    # Colours that are still fading in have less contrast than they will have.
    page.evaluate(
        """document.getAnimations().forEach((animation) => {
            if (animation.effect.getComputedTiming().endTime < Infinity) animation.finish();
        })"""
    )
    # Preloading fetches stylesheets in ways that the content security policy reports.
    results = Axe().run(page, options={"resultTypes": ["violations"], "preload": False})
    assert not results.violations_count, results.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
