"""Finding OPM Flow: its program `flow`, or the Python package `opm-simulators`, which gets a process of its own."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, version

from updip.numerics.errors import InputError

PACKAGE = "opm-simulators"
CHOICE_VARIABLE = "UPDIP_FLOW"
ALONE = {"OMP_NUM_THREADS": "1", "OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self"}
"""Flow's environment: one thread, as each member has one core, and no MPI daemon, which would listen on the network."""
# The package's `run` ignores the options, so the report steps are taken one by one.
_PACKAGE_SCRIPT = """
import sys
from opm.simulators import BlackOilSimulator
simulator = BlackOilSimulator(sys.argv[1], args=sys.argv[2:])
simulator.step_init()
while not simulator.check_simulation_finished():
    simulator.step()
sys.exit(simulator.step_cleanup())
"""


def _package_version() -> str | None:
    try:
        return version(PACKAGE)
    except PackageNotFoundError:
        return None


def find_flow() -> str:
    """Give the path of the program that UPDIP_FLOW names, or of `flow`, or else the package's name."""
    chosen = os.environ.get(CHOICE_VARIABLE)
    if chosen != PACKAGE and (program := shutil.which(chosen or "flow")):
        return program
    if chosen in (None, "", PACKAGE) and _package_version():
        return PACKAGE
    if chosen:
        raise InputError(f"{CHOICE_VARIABLE} is {chosen!r}, which is neither a program nor an installed {PACKAGE}.")
    raise InputError(
        "OPM Flow's program `flow` is not on the PATH. On Debian, install libopm-simulators-bin. "
        "For three phases, `pip install 'updip[flow]'` will do too."
    )


def flow_command() -> list[str]:
    """Give the command that a deck's name and Flow's options are added to."""
    program = find_flow()
    return [sys.executable, "-I", "-c", _PACKAGE_SCRIPT] if program == PACKAGE else [program]


def flow_version() -> str:
    """Give the name and the version of the OPM Flow that would run."""
    program = find_flow()
    if program == PACKAGE:
        return f"{PACKAGE} {_package_version()}"
    done = subprocess.run([program, "--version"], capture_output=True, text=True, env=os.environ | ALONE, timeout=60)
    return done.stdout.strip()


def version_if_used(engine: str) -> str:
    """Give what a stage's key needs to know of its engine: Flow's version, or nothing for Updip's own."""
    try:
        return flow_version() if engine == "opm-flow" else ""
    except InputError:  # A run reports that Flow is missing. Listing or cleaning a study's results does not need it.
        return ""
