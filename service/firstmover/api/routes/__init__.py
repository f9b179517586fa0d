"""The API's routes, one module for each kind of caller or job."""

from firstmover.api.routes import costs, data, following, health, history, roster, sessions

ROUTERS = [module.router for module in (health, sessions, following, roster, history, costs, data)]
