"""sPyNNaker's `extra_models`."""

from typing import Any

from spikeloom.mapper.frontends.pynn.simulator import refusal
from spikeloom.mapper.frontends.pynn.spinnaker.cells import (
    IF_curr_delta as IFCurDelta,
)
from spikeloom.mapper.frontends.pynn.spinnaker.cells import (
    IF_curr_dual_exp,
    IF_curr_exp_sEMD,
    IFCondExpStoc,
    IFCurrDeltaCa2Adaptive,
    IFCurrDeltaFixedProb,
    IFCurrExpCa2Adaptive,
    Izhikevich_cond,
    Izhikevich_cond_dual,
    SpikeSourcePoissonVariable,
    StocExp,
    StocExpStable,
    StocSigma,
)
from spikeloom.mapper.frontends.pynn.spinnaker.connectors import (
    AllButMeConnector,
    OneToOneOffsetConnector,
)
from spikeloom.mapper.frontends.pynn.spinnaker.rules import (
    Neuromodulation,
    PfisterSpikeTriplet,
    RecurrentRule,
    SpikeNearestPairRule,
    Vogels2011Rule,
    WeightDependenceAdditiveTriplet,
)
from spikeloom.pynn import UnsupportedError

__all__ = [
    "AllButMeConnector",
    "IFCondExpStoc",
    "IFCurDelta",
    "IFCurrDeltaCa2Adaptive",
    "IFCurrDeltaFixedProb",
    "IFCurrExpCa2Adaptive",
    "IF_curr_dual_exp",
    "IF_curr_exp_sEMD",
    "Izhikevich_cond",
    "Izhikevich_cond_dual",
    "Neuromodulation",
    "OneToOneOffsetConnector",
    "PfisterSpikeTriplet",
    "RecurrentRule",
    "SpikeNearestPairRule",
    "SpikeSourcePoissonVariable",
    "StocExp",
    "StocExpStable",
    "StocSigma",
    "Vogels2011Rule",
    "WeightDependenceAdditiveTriplet",
]


def __getattr__(name: str) -> Any:
    raise UnsupportedError(refusal(f"'extra_models.{name}'"))
