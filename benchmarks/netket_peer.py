"""Six electrons at Ω = 1 by NetKet's variational Monte Carlo, with a Slater–Jastrow function."""

import time

import flax.linen as nn
import jax.numpy as jnp
import netket as nk
import numpy as np

FIRST, SECOND = np.triu_indices(6, 1)
IS_PARALLEL = FIRST // 3 == SECOND // 3
_CHAINS, _OPTIMISING_STEPS = 512, 30


def _distances(places: jnp.ndarray) -> jnp.ndarray:
    return jnp.linalg.norm(places[..., FIRST, :] - places[..., SECOND, :], axis=-1)


class SlaterJastrow(nn.Module):
    """The oscillator's orbitals 1, x and y, whose determinant is written out, and a Padé factor."""

    @nn.compact
    def __call__(self, x: jnp.ndarray) -> jnp.ndarray:
        width = self.param("width", nn.initializers.constant(0.9), (), float)
        ranges = self.param("ranges", nn.initializers.constant(0.5), (2,), float)
        places = x.reshape(*x.shape[:-1], 6, 2)
        a, b = (places[..., k::3, :] - places[..., ::3, :] for k in (1, 2))
        areas = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
        r = _distances(places)
        pairs = jnp.where(IS_PARALLEL, 1 / 3, 1) * r / (1 + ranges[IS_PARALLEL * 1] * r)
        return jnp.log(jnp.abs(areas)).sum(-1) + pairs.sum(-1) - width / 2 * jnp.sum(x**2, -1)


def _potential(x: jnp.ndarray) -> jnp.ndarray:
    return jnp.sum(x**2) / 2 + jnp.sum(1 / _distances(x.reshape(6, 2)))


def solve(error: float) -> tuple[float, float, float]:
    """The energy, its standard deviation, and the seconds that it took, compiling aside."""
    space = nk.experimental.hilbert.Particle(N=6, geometry=nk.experimental.geometry.FreeSpace(d=2))
    hamiltonian = nk.operator.KineticEnergy(space, mass=1.0)
    hamiltonian += nk.operator.PotentialEnergy(space, _potential)
    sampler = nk.sampler.MetropolisGaussian(space, sigma=0.3, n_chains=_CHAINS, sweep_size=24)
    state = nk.vqs.MCState(
        sampler,
        SlaterJastrow(),
        n_samples=8 * _CHAINS,
        n_discard_per_chain=0,
        seed=0,
        sampler_seed=0,
    )
    natural = nk.optimizer.SR(diag_shift=0.01)
    driver = nk.driver.VMC(
        hamiltonian, nk.optimizer.Sgd(0.05), variational_state=state, preconditioner=natural
    )

    def local_energies() -> np.ndarray:
        state.reset()
        return np.real(state.local_estimators(hamiltonian)).mean(axis=1)

    for _ in range(3):
        local_energies()
    driver.run(2, show_progress=False)
    started = time.perf_counter()
    driver.run(_OPTIMISING_STEPS, show_progress=False)
    totals, count = local_energies(), 1
    # The chains are independent, so the scatter of their means gives the error.
    while (deviation := totals.std(ddof=1) / count / _CHAINS**0.5) > error:
        totals, count = totals + local_energies(), count + 1
    return totals.mean() / count, deviation, time.perf_counter() - started
