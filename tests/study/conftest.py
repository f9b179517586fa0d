from tests.web.conftest import browsers, chromium, page

__all__ = ["browsers", "chromium", "page"]
