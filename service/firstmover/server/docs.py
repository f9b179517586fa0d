"""The API's interactive reference, with Swagger UI served from an installed package."""

from fastapi import FastAPI, Request
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles


def install(app: FastAPI) -> None:
    @app.get("/docs", include_in_schema=False)
    async def show_docs(request: Request) -> HTMLResponse:
        root = request.scope.get("root_path", "")
        page = get_swagger_ui_html(
            openapi_url=f"{root}/openapi.json",
            title="firstmover API",
            swagger_js_url=f"{root}/docs/files/swagger-ui-bundle.js",
            swagger_css_url=f"{root}/docs/files/swagger-ui.css",
            swagger_favicon_url="data:,",
            # The validator is a service on the internet.
            swagger_ui_parameters={"validatorUrl": None},
        )
        page.headers["X-Frame-Options"] = "DENY"
        return page

    app.mount("/docs/files", StaticFiles(packages=[("fastapi_offline", "static")]))
