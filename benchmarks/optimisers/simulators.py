"""Followers that others wrote. Each package computes the response, and the game is added here."""

from collections.abc import Callable
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.optimisers.problem import Problem
from firstmover.game.cost import Array


def auction() -> Problem:
    """A firm marks up two plants' bids. PYPOWER clears the market on its 30-bus grid.

    The response is the plants' outputs, then the prices at their buses.
    """
    from pypower import api, idx_bus, idx_cost, idx_gen

    plants, quiet = [0, 1], api.ppoption(VERBOSE=0, OUT_ALL=0)
    grid = api.case30()
    buses = grid["gen"][plants, idx_gen.GEN_BUS].astype(int) - 1

    def respond(x: Array) -> Array:
        bids = api.case30()
        bids["gencost"][plants, idx_cost.COST + 1] += x
        cleared = api.rundcopf(bids, quiet)
        if not cleared["success"]:
            raise ArithmeticError(f"PYPOWER did not clear the market at {x}")
        return np.r_[cleared["gen"][plants, idx_gen.PG], cleared["bus"][buses, idx_bus.LAM_P]]

    fuel = grid["gencost"][plants, idx_cost.COST :].tolist()
    formula = " + ".join(
        f"({square!r}*y[{i}] + {linear!r} - y[{i + 2}])*y[{i}]"
        for i, (square, linear, _) in enumerate(fuel)
    )
    return Problem("auction", ("kinks", "trap"), formula, respond, np.array([0.0, 2.0]), (0, 2.5))


def combustor() -> Problem:
    """How rich a gas turbine burns, and for how long. Cantera solves GRI-Mech 3.0's chemistry.

    The response is the temperature, and the parts per million of NO and of CO.
    """
    import cantera

    gas = cantera.Solution("gri30.yaml", transport_model=None)

    def respond(x: Array) -> Array:
        richness, seconds = 0.48 + 0.25 * x[0], 1e-3 * 20 ** x[1]
        gas.TP = 650, 10 * cantera.one_atm
        gas.set_equivalence_ratio(richness, "CH4", "O2:1, N2:3.76")
        inlet, exhaust = cantera.Reservoir(gas, clone=True), cantera.Reservoir(gas, clone=True)
        gas.equilibrate("HP")
        chamber = cantera.IdealGasReactor(gas, clone=False)
        feed = cantera.MassFlowController(inlet, chamber, mdot=lambda _: chamber.mass / seconds)
        cantera.PressureController(chamber, exhaust, primary=feed, K=0.01)
        network = cantera.ReactorNet([chamber])
        network.rtol, network.atol = 1e-5, 1e-10
        network.advance(12 * seconds)
        return np.r_[chamber.T, 1e6 * chamber.phase["NO", "CO"].X]

    formula = "-0.2*y[0] + 0.8*y[1] + 0.04*y[2] + 1.5*20**x[1]"
    return Problem("combustor", ("smooth",), formula, respond, np.array([0.15, 0.15]), (0, 1))


def waterworks() -> Problem:
    """A town refills three tanks. WNTR runs EPANET's example network Net3 for a day.

    The leader sets the speed of one pump, and of another by night and by day. The response is the
    megawatt hours used by night and by day, then the rise of each tank in metres.
    """
    import wntr

    town = wntr.network.WaterNetworkModel("Net3")
    town.options.time.duration = 23 * 3600
    town.options.quality.parameter = "NONE"
    night = np.arange(24) < 8
    for name in list(town.control_name_list):
        town.remove_control(name)
    town.get_link("330").initial_status = "Closed"  # It bypasses the river's pump.
    for name, pump in town.pumps():
        town.add_pattern(f"speed{name}", [1.0])
        pump.speed_pattern_name, pump.initial_status = f"speed{name}", "Open"

    def respond(x: Array) -> Array:
        town.get_pattern("speed10").multipliers = [x[0]]
        town.get_pattern("speed335").multipliers = np.where(night, x[1], x[2])
        with TemporaryDirectory() as folder:
            day = wntr.sim.EpanetSimulator(town).run_sim(f"{folder}/day")
        flow, loss = (day.link[part][town.pump_name_list] for part in ("flowrate", "headloss"))
        # Water weighs 9,810 N a cubic metre, and the pumps are 75% efficient.
        hourly = 9810 * np.abs(flow * loss).to_numpy(float).sum(axis=1) / 0.75e6
        levels = day.node["pressure"][town.tank_name_list].to_numpy(float)
        return np.r_[hourly[night].sum(), hourly[~night].sum(), levels[-1] - levels[0]]

    formula = "70*y[0] + 130*y[1] + 60*((y[2] - 3.5)**2 + (y[3] - 2.5)**2 + (y[4] - 1)**2)"
    return Problem(
        "waterworks", ("kinks", "boundary"), formula, respond, np.full(3, 0.8), (0.4, 0.9)
    )


SIMULATORS: dict[Callable[[], Problem], str] = {
    auction: "pypower",
    combustor: "cantera",
    waterworks: "wntr",
}
"""Each game, with the module that it needs."""
