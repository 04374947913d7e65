"""Split what is too big for a core and pack what is small, in the order of the user's network."""

import itertools
from dataclasses import dataclass

import numpy as np

from spikeloom.mapper.ir.image import Segments
from spikeloom.mapper.ir.quantised import QuantisedGraph
from spikeloom.mapper.partition.filling import Demands, Team, fill
from spikeloom.mapper.partition.prices import N_LIMITS
from spikeloom.neurons.model import Role

SMALL = 0.25
"""A population that needs less than this share of a core is never split."""
MOST_LONE_CORES = 3
"""Each core that holds part of a population repeats its inputs and its outputs, so a population
that needs more cores than this goes to teams."""

Plan = list[tuple[int, int]]
"""The neurons and the cores of each team that holds part of a population."""


@dataclass(frozen=True)
class Policy:
    limits: np.ndarray  # of one core
    most_team: int  # cores
    fewest_segments: bool  # spend cores so that decoded values come in as few packets as can be


class DoesNotFitError(Exception):
    """One neuron of a population, with cores to itself, loads a core beyond a limit."""

    def __init__(self, population: int, load: np.ndarray) -> None:
        self.population, self.load = population, load


class Packer:
    """Next-fit packing: neighbours in the network share cores, which keeps their traffic local."""

    def __init__(self, graph: QuantisedGraph, demand: Demands, policy: Policy) -> None:
        self.graph, self.demand, self.policy = graph, demand, policy
        self.segments: list[tuple[int, int, int, int]] = []
        self.team_sizes: list[int] = []
        self.copies = np.ones(len(graph.neurons.populations.size), np.int64)
        """No population has more segments than this, wherever the open core happens to end."""
        self.cell_rows = 0
        """That the cores which are full have, for the spikes of cells."""
        self._empty = demand.core[:N_LIMITS]
        self._marks = itertools.count(1)
        self._trial_held = np.zeros(demand.n_held, np.int64)
        self._open_team: int | None = None
        self._open = Team(demand.core, self._trial_held.copy(), next(self._marks))

    def pack(self, unevenness: np.ndarray) -> tuple[Segments, np.ndarray]:
        """The segments and the size of each team.

        `unevenness` is (populations, N_LIMITS): how many even shares of a team's work to allow
        for on its busiest core.
        """
        kinds = self.graph.neurons.roles
        # Sources run a tick ahead and recorders a tick behind, so neither shares a core.
        phase = (kinds == Role.SOURCE) + 2 * (kinds == Role.RECORDER)
        for members in (np.flatnonzero(phase == number) for number in range(3)):
            self._close()
            for population in members.tolist():
                self._place(population, unevenness[population])
        table = np.array(sorted(self.segments, key=lambda row: row[-1]), np.int32).reshape(-1, 4)
        return Segments(*table.T.copy()), np.array(self.team_sizes, np.int32)

    def _place(self, population: int, unevenness: np.ndarray) -> None:
        populations, limits = self.graph.neurons.populations, self.policy.limits
        size, decodes = int(populations.size[population]), populations.n_rows[population] > 0
        keep_whole = decodes and self.policy.fewest_segments
        count, load = self._try(population, 0, size, 1, limits)
        if count == size:
            small = np.all(load - self._empty <= SMALL * np.maximum(limits - self._empty, 1))
            self.copies[population] = 1 if small or keep_whole else 2
            self._pour(population, size, least=size if small or keep_whole else -(-size // 8))
            return

        lone, load = self._plan(population, size, 1, limits)
        teams = None
        if not lone or len(lone) > MOST_LONE_CORES or keep_whole:
            teams, team_load = self._plan_teams(population, size, unevenness)
            if not lone and not teams:
                raise DoesNotFitError(population, min(load, team_load, key=self._excess))
        if teams and (not lone or decodes or sum(cores for _, cores in teams) < len(lone)):
            self._give_teams(population, teams)
        elif keep_whole:
            self._give_teams(population, lone)
        else:
            self.copies[population] = len(lone) + 1
            self._pour(population, size, least=-(-lone[0][0] // 8))

    def _excess(self, load: np.ndarray) -> float:
        return float(np.max(load / np.maximum(self.policy.limits, 1e-9)))

    def _try(
        self, population: int, first: int, most: int, cores: int, limits: np.ndarray
    ) -> tuple[int, np.ndarray]:
        """What an empty team would take, and the load of each of its cores."""
        empty = Team(self.demand.core, self._trial_held, next(self._marks))
        count, tally = fill(self.demand, limits, population, first, most, cores, empty)
        return count, tally[:N_LIMITS]

    def _plan_teams(
        self, population: int, size: int, unevenness: np.ndarray
    ) -> tuple[Plan, np.ndarray]:
        """Sharing costs more in a larger team, so a smaller one may fit where the largest fails.

        With no plan, gives the least load that the busiest core of any team would have.
        """
        limits = self._empty + (self.policy.limits - self._empty) / unevenness
        least = np.full(N_LIMITS, np.inf)
        for most_cores in range(self.policy.most_team, 1, -1):
            plan, load = self._plan(population, size, most_cores, limits)
            if plan:
                return plan, load
            least = min(least, self._empty + (load - self._empty) * unevenness, key=self._excess)
        return [], least

    def _plan(
        self, population: int, size: int, most_cores: int, limits: np.ndarray
    ) -> tuple[Plan, np.ndarray]:
        """The fewest teams that hold a population alone; or none, and the load that is too much."""
        plan, first = [], 0
        while first < size:
            count, load = self._try(population, first, size - first, most_cores, limits)
            if count == 0:
                return [], load
            cores = most_cores
            if most_cores > 1:
                teams_left = -(-(size - first) // count)
                count = -(-(size - first) // teams_left)
                cores = next(
                    cores
                    for cores in range(1, most_cores + 1)
                    if self._try(population, first, count, cores, limits)[0] == count
                )
            plan.append((count, cores))
            first += count
        return plan, load

    def _give_teams(self, population: int, plan: Plan) -> None:
        first = 0
        for count, cores in plan:
            self.segments.append((population, first, count, len(self.team_sizes)))
            self.team_sizes.append(cores)
            first += count
        self.copies[population] = len(plan)

    def _pour(self, population: int, size: int, least: int) -> None:
        """Fill the open core, if it takes `least` neurons, and as many more cores as are needed."""
        first, limits = 0, self.policy.limits
        while first < size:
            count, tally = fill(self.demand, limits, population, first, size - first, 1, self._open)
            if self._open_team is None:
                self._open_team, least = len(self.team_sizes), 1
                self.team_sizes.append(1)
            if count >= least:
                self.segments.append((population, first, count, self._open_team))
                self._open = self._open._replace(tally=tally)
                first += count
            if first < size:
                self._close()

    def _close(self) -> None:
        held, sizes = self._open.held, self.demand.audience_size
        self.cell_rows += int(sizes[held[len(held) - len(sizes) :] == self._open.mark].sum())
        self._open_team = None
        self._open = Team(self.demand.core, held, next(self._marks))
