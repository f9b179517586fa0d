import pytest

from tests.support.browser import Browsers, find_chromium, launch


# Playwright keeps an event loop running in this thread, which other modules' tests must not meet.
@pytest.fixture(scope="module")
def chromium():
    if find_chromium() is None:
        pytest.skip("Chromium is not installed: no `chromium` was found on PATH")
    with launch() as browser:
        yield browser


@pytest.fixture
def browsers(chromium):
    """Fails the test on any console error or CSP violation that it did not `allow`."""
    opened = Browsers(chromium)
    yield opened
    opened.close()


@pytest.fixture
def page(browsers):
    return browsers.page()
