"""Neuron types as users write them. None knows of Spikeloom."""

import nengo
import numpy as np
from nengo.dists import Choice, Uniform
from nengo.neurons import NeuronType, settled_firingrate


class Rectified(NeuronType):
    """As in Nengo's tutorial on adding new objects."""

    def gain_bias(self, max_rates, intercepts):
        gain = max_rates / (1 - intercepts)
        return gain, -intercepts * gain

    def step(self, dt, J, output):
        output[...] = np.maximum(0.0, J)


class SoftLIFRate(nengo.LIFRate):
    """A smooth curve of `exp` and `log`, with masks."""

    def rates(self, x, gain, bias):
        J = self.current(x, gain, bias)
        rates = np.zeros_like(J)
        self.step(1.0, J, rates)
        return rates

    def step(self, dt, J, output):
        above = J - 1
        is_near = above < 1
        above[is_near] = 0.05 * np.log1p(np.exp(above[is_near] / 0.05))
        output[:] = 0
        fires = above > 1e-9
        output[fires] = 1 / (self.tau_ref + self.tau_rc * np.log1p(1 / above[fires]))


class TiringLIF(nengo.LIF):
    """It builds on `super().step`, with a state of its own."""

    state = {**nengo.LIF.state, "fatigue": Choice([0])}

    def step(self, dt, J, output, voltage, refractory_time, fatigue):
        super().step(dt, J * (1 - fatigue), output, voltage, refractory_time)
        fatigue += dt * (0.001 * output * (1 - fatigue) - fatigue) / 0.1


class Quadratic(NeuronType):
    """Integrate and fire with a quadratic leak. Its rates come from running it."""

    spiking = True
    state = {"voltage": Uniform(-3, 3)}

    def gain_bias(self, max_rates, intercepts):
        gain = (max_rates / 50) ** 2 / (1 - intercepts)
        return gain, -intercepts * gain

    def rates(self, x, gain, bias):
        J = self.current(x, gain, bias)
        state = {"output": np.zeros_like(J), "voltage": np.zeros_like(J)}
        return settled_firingrate(self.step, J, state, settle_time=0.01, sim_time=0.2)

    def step(self, dt, J, output, voltage):
        voltage += dt / 0.01 * (voltage**2 + np.clip(J, -9, None))
        output[:] = (voltage > 6) / dt
        voltage[output > 0] = -6


class Root(NeuronType):
    """A rate that saturates, with `sqrt`, `tanh` and `where`, and follows it with a lag."""

    state = {"rate": Choice([0])}

    def rates(self, x, gain, bias):
        return self._steady(self.current(x, gain, bias))

    def _steady(self, J):
        return np.where(J > 0, 600 * np.tanh(np.sqrt(np.abs(J)) / 4), 0)

    def step(self, dt, J, output, rate):
        rate += (self._steady(J) - rate) * -np.expm1(-dt / 0.004)
        output[...] = rate


class Counting(Rectified):
    """It may spike many times in a tick."""

    spiking = True
    state = {"charge": Uniform(0, 1)}

    def rates(self, x, gain, bias):
        return 8 * np.maximum(self.current(x, gain, bias), 0)

    def step(self, dt, J, output, charge):
        charge += 8 * dt * J.clip(0)
        count = np.floor(charge)
        charge -= count
        output[:] = count / dt


class Noisy(nengo.LIF):
    """It draws from the generator in its state."""

    def make_state(self, n_neurons, rng=np.random, dtype=None):
        return super().make_state(n_neurons, rng, dtype) | {"rng": rng}

    def step(self, dt, J, output, voltage, refractory_time, rng):
        super().step(dt, J + rng.normal(0, 0.5, J.shape), output, voltage, refractory_time)


OWN_TYPES = Rectified, SoftLIFRate, TiringLIF, Quadratic, Root, Counting, Noisy
