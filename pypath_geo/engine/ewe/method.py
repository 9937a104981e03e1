"""EwE's parts, in place of ours."""

from pypath_geo.engine.ewe import omissions, rates
from pypath_geo.engine.ewe.ecosim import EcosimStepper
from pypath_geo.engine.ewe.ecospace import EcospaceStepper
from pypath_geo.engine.ewe.ecotracer import Ecotracer, with_drifting_detritus
from pypath_geo.engine.ewe.effort import EcospaceEffort, EcospacePenalties
from pypath_geo.engine.ewe.forcing import EcosimForcer, EweForcer
from pypath_geo.engine.ewe.habitat import EcospaceHabitat
from pypath_geo.engine.ewe.movement import EcospaceMovement, LatticeMovement
from pypath_geo.engine.ewe.stanzas import EweMixing
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.method import Method


def ewes_method(model: Model) -> Method:
    space = model.space
    return Method(
        prepare=lambda model: omissions.without_settings(with_drifting_detritus(model)),
        calibrate=rates.calibrate_as_ewe,
        starting_handling=rates.starting_handling,
        habitat=EcospaceHabitat,
        effort=EcospaceEffort,
        penalties=EcospacePenalties,
        movement=LatticeMovement if space and space.lattice is not None else EcospaceMovement,
        mixing=EweMixing,
        forcer=EweForcer if space else EcosimForcer,
        stepper=EcospaceStepper if space else EcosimStepper,
        tracer=Ecotracer,
    )
